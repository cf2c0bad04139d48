// Making a watch of the pattern, and hearing its alerts. The state has where the hearing began,
// so a reload or a link gives the same alerts again.

import { call, graphPath, missing, serverEvents, unreachable } from "./api.js";
import { button, byId, confirmed, element } from "./elements.js";
import { evidenceOf } from "./evidence.js";
import { graph } from "./graphs.js";
import { always, listening, loaded, redraw, refresh } from "./parts.js";
import { typedRule } from "./patterns.js";
import { change, state } from "./state.js";
import { tableRows } from "./table.js";
import { counted, kindOf } from "./values.js";

const KEPT = 200; // the newest alerts

let heard = null;
let frame = 0;

const watchPath = (name, watch) => `${graphPath(name)}/watches/${encodeURIComponent(watch)}`;

export function chosenAlert() {
  const row = heard?.rows.find(({ alert_id }) => alert_id === state.alert);
  return row ? evidenceOf(row, heard.shape) : null;
}

async function listenTo(name, watch) {
  const { position } = await call(watchPath(name, watch));
  if (name !== state.graph) return;
  change({ watch, since: position });
  requestAnimationFrame(() => byId("alerts").parentElement.scrollIntoView({ block: "nearest" }));
}

async function make() {
  if (!byId("pattern").reportValidity()) return;
  const [name, watch, pattern] = [state.graph, byId("watch-name").value.trim(), typedRule()];
  if (/^\.*$|\//.test(watch)) throw new Error("Give the watch a name, with no slash in it.");
  if (await call(watchPath(name, watch)).catch(missing)) {
    const loss = "Whoever listens to it next gets the alerts of this pattern instead.";
    if (!(await confirmed(`Replace the pattern of “${watch}”?`, loss, "Replace it"))) return;
    change({ watch: null }, "later");
  }
  await call(watchPath(name, watch), { method: "PUT", json: { pattern } });
  await listenTo(name, watch);
  refresh();
}

async function remove(name, watch) {
  const loss = "It raises no more alerts, for anyone who listens to it.";
  if (!(await confirmed(`Remove the watch “${watch}”?`, loss, "Remove it"))) return;
  await call(watchPath(name, watch), { method: "DELETE" }).catch(missing);
  if (watch === state.watch) change({ watch: null });
  refresh();
}

async function listen(needed, signal) {
  const { name, watch, since } = needed;
  if (heard?.needed !== needed) heard = { needed, rows: [], count: 0, last: since };
  const mine = heard;
  try {
    mine.shape = (await call(watchPath(name, watch), { signal })).shape;
    const headers = mine.last ? { "Last-Event-ID": mine.last } : {};
    for await (const { event, id, data } of serverEvents(`${watchPath(name, watch)}/alerts`, {
      signal,
      headers,
    })) {
      if (event === "failure") throw new Error(data.error);
      if (!id) continue;
      if (event === "alert") mine.count++;
      if (event === "alert" && mine.rows.unshift(data) > KEPT) mine.rows.pop();
      [mine.last, mine.live] = [id, true];
      drawSoon();
    }
    throw unreachable();
  } catch (error) {
    mine.live = false;
    if (error.unreachable) throw error;
    mine.fault = error.message;
  } finally {
    drawSoon();
  }
}

/** Once for a burst of alerts. A timer, unlike a frame, also comes in a tab that is not shown. */
function drawSoon() {
  frame ||= setTimeout(() => {
    frame = 0;
    drawAlerts();
    redraw();
  }, 50);
}

function drawAlerts() {
  const { rows = [], count = 0, live, fault, shape } = heard ?? {};
  const columns = Object.keys(rows[0] ?? {}).filter((column) => column !== "alert_id");
  const kinds = Object.fromEntries(
    columns.map((column) => [column, kindOf(column, rows[0][column])]),
  );
  const choice = (row) =>
    evidenceOf(row, shape) && (() => change({ alert: row.alert_id, row: null }));
  const table = byId("alerts");
  const heading = (column) =>
    element("th", { scope: "col", class: kinds[column] === "number" && "number" }, column);
  const focused = table.contains(document.activeElement) && document.activeElement.dataset.alert;
  table.tHead.replaceChildren(element("tr", {}, ...columns.map(heading)));
  table.tBodies[0].replaceChildren(...tableRows({ rows, kinds }, { columns, choice }));
  [...table.tBodies[0].rows].forEach((line, k) => {
    line.dataset.alert = rows[k].alert_id;
    if (focused === rows[k].alert_id) line.focus({ preventScroll: true });
  });
  const tally = `${counted(count, "alert")}${count > KEPT ? `, of which the newest ${KEPT} are shown` : ""}`;
  byId("heard").textContent =
    fault ??
    (heard ? `${live ? "Listening to" : "Connecting to"} “${heard.needed.watch}”: ${tally}` : "");
  byId("heard").classList.toggle("error", !!fault);
  byId("alert-count").textContent = count ? ` (${count.toLocaleString("en")})` : "";
}

function showWatches(answer, asked) {
  const item = ({ name: watch }) => {
    const isHeard = watch === asked.watch;
    const click = () => (isHeard ? change({ watch: null }) : listenTo(asked.name, watch));
    return element(
      "li",
      { class: "title" },
      element("span", {}, watch),
      button({ click }, isHeard ? "Stop listening" : "Listen"),
      button({ click: () => remove(asked.name, watch), "aria-label": `Remove ${watch}` }, "Remove"),
    );
  };
  byId("watch-list").replaceChildren(...(answer?.watches ?? []).map(item));
}

const toHear = () =>
  graph() && state.watch ? { name: state.graph, watch: state.watch, since: state.since } : null;

listening(toHear, listen);
always(() => {
  byId("alerts").parentElement.hidden = !toHear();
  if (toHear() || !heard) return;
  heard = null;
  drawAlerts();
});
loaded(
  byId("watches"),
  () => graph() && { name: state.graph, watch: state.watch },
  ({ name }) => call(`${graphPath(name)}/watches`),
  showWatches,
);

byId("new-watch").addEventListener("submit", async (event) => {
  event.preventDefault();
  if (byId("watch").ariaDisabled === "true") return;
  byId("watch").ariaDisabled = true;
  await make().finally(() => (byId("watch").ariaDisabled = false));
});

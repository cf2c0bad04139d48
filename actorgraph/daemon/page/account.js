// One account, or its dealings with one other: its summary, its counterparties and its events.

import { call, graphPath } from "./api.js";
import { byId, definitions, option, shape } from "./elements.js";
import { amount, graph, numericProperties } from "./graphs.js";
import { chip, describeView } from "./narrowing.js";
import { loaded, whenChanged } from "./parts.js";
import { change, eventsChosen, openAccount, state } from "./state.js";
import { pagedTable } from "./table.js";
import { counted, show, showAmount, showCell, showTime } from "./values.js";

const LISTS = ["events", "counterparties"];

const list = () => (LISTS.includes(state.list) ? state.list : "events");

function chosen() {
  if (!graph() || !state.account) return null;
  const { account: id, counterparty, side } = state;
  return {
    path: `${graphPath(state.graph)}/account`,
    query: { id, counterparty, side, ...eventsChosen() },
  };
}

function source() {
  if (!chosen()) return null;
  const { path, query } = chosen();
  const file = [state.graph, query.id, query.counterparty, list()].filter(Boolean).join("-");
  if (list() === "events") return { path: `${path}/events`, query, sort: "-time", file };
  const sort = amount() ? ["-total_out", "-total_in"] : ["-events_out", "-events_in"];
  return { path: `${path}/counterparties`, query: { ...query, amount: amount() }, sort, file };
}

function layout({ columns }) {
  if (list() === "events")
    return { columns, noun: "event", links: { src: openAccount, dst: openAccount } };
  const links = { counterparty: (id) => change({ counterparty: id, list: null }) };
  return { columns, noun: "counterparty", nouns: "counterparties", links };
}

function showSummary(account, asked) {
  byId("account-facts").hidden = !account;
  byId("ledger").hidden = !account;
  if (!account) return;
  const { query } = asked;
  const side = (name) => {
    const [events, total] = [account[`events_${name}`], account[`total_${name}`]];
    return `${total == null ? "" : `${showAmount(total)} in `}${counted(events, "event")}`;
  };
  const span =
    account.first == null
      ? []
      : [
          ["First", showTime(account.first)],
          ["Last", showTime(account.last)],
        ];
  const sides = [
    ["Out", "out"],
    ["In", "in"],
  ].filter(([, name]) => (query.side ?? name) === name);
  byId("totals").replaceChildren(
    ...definitions([...sides.map(([term, name]) => [term, side(name)]), ...span]),
  );
  const kinds = graph().vertex_properties;
  const properties = Object.entries(account.properties).map(([key, value]) => [
    key,
    kinds[key] === "datetime" ? showCell(value, "date") : show(value),
  ]);
  const type = account.type == null ? [] : [["type", account.type]];
  byId("properties").replaceChildren(...definitions([...type, ...properties]));
  byId("account-view").textContent =
    `${counted(account.counterparties, "counterparty", "counterparties")}, ${describeView(query)}`;
  drawActivity(account.activity);
}

/** Events in stand above the line, and events out hang below it. */
function drawActivity({ starts, events_in, events_out }) {
  const [svg, peak] = [byId("account-activity"), Math.max(...events_in, ...events_out, 1)];
  const slots = Math.max(starts.length, 20);
  const bars = starts.flatMap((start, k) => {
    const title = `From ${showTime(start)}: ${events_in[k]} in, ${events_out[k]} out`;
    const [above, below] = [events_in[k], events_out[k]].map(
      (count) => count && Math.max(count / peak, 0.08),
    );
    const bar = (side, y, height) =>
      shape("rect", { class: side, x: k + 0.1, width: 0.8, y, height }, shape("title", {}, title));
    return [bar("in", 1 - above, above), bar("out", 1, below)];
  });
  svg.setAttribute("viewBox", `0 0 ${slots} 2`);
  svg.replaceChildren(...bars);
  svg.parentElement.hidden = !starts.length;
}

// Another account's figures must not stand under this one's name while its own are on their way.
whenChanged(
  () => [state.graph, state.account, state.counterparty, state.side],
  ([, id, other, side]) => {
    const arrow = { out: "→", in: "←" }[side] ?? "↔";
    byId("account-name").textContent = id ? `${id}${other ? ` ${arrow} ${other}` : ""}` : "Account";
    byId("account-hint").hidden = !!id;
    byId("close-account").hidden = !id;
    byId("account-facts").hidden = true;
    byId("ledger-table").tBodies[0].replaceChildren();
    byId("account-chips").replaceChildren(
      ...(other ? [chip(`with ${other}`, ["counterparty"])] : []),
      ...(side ? [chip(`only ${side}`, ["side"])] : []),
    );
  },
);

whenChanged(
  () => graph() && [numericProperties(), amount(), list()],
  (needed) => {
    const [keys, key, shown] = needed ?? [[]];
    byId("amount").replaceChildren(...keys.map((each) => option(each)));
    byId("amount").value = key;
    byId("amount").parentElement.hidden = !keys.length;
    for (const name of LISTS) byId(`list-${name}`).setAttribute("aria-pressed", name === shown);
  },
);

loaded(
  byId("account"),
  () => chosen() && { path: chosen().path, query: { ...chosen().query, amount: amount() } },
  ({ path, query }) => call(path, { query }),
  showSummary,
);
pagedTable(byId("ledger"), { sort: "list_sort", page: "list_page" }, source, layout);

for (const name of LISTS)
  byId(`list-${name}`).addEventListener("click", () => change({ list: name }));
byId("amount").addEventListener("change", ({ target }) => change({ amount: target.value }));
byId("close-account").addEventListener("click", () =>
  change({
    account: null,
    panel: null,
    ...(state.around === state.account && { around: null, hops: null }),
  }),
);

// Starting a job, and following those that the state names. A job there is its id and its request.

import { call, connection, rowsOf, serverEvents, unreachable } from "./api.js";
import { byId } from "./elements.js";
import { applyFilters } from "./filters.js";
import { graph } from "./graphs.js";
import { describeView } from "./narrowing.js";
import { always, edition, listening, redraw } from "./parts.js";
import { change, state, viewChosen } from "./state.js";
import { TIME_COLUMNS, counted, isLabel } from "./values.js";

const EARLIER = 3; // results that stay on offer for size and colour
const ENDED = ["done", "canceled", "failed"];

const news = new Map(); // by id: a job's `status`, its `result`, or why it has none
const typed = new WeakSet();
let starting = false;
let refusal = null;

const jobs = () => [...(state.earlier ?? []), state.job].filter(Boolean);

export function resultOf(job) {
  const { status, result } = news.get(job?.id) ?? {};
  return result && status.graph === graph()?.name ? { ...job, ...result } : null;
}

/** Whether a job comes straight from a form, which then has no need to be filled from it. */
export const wasTyped = (job) => typed.has(job);

/** Oldest first. */
export const results = () => jobs().map(resultOf).filter(Boolean);

export const nameOf = ({ chain }) => chain.map(({ algorithm }) => algorithm).join(" then ");

export function describeJob({ view, chain }) {
  const { window, step, zone, undirected } = view;
  const sweep = window
    ? `windows of ${window}${step ? ` every ${step}` : ""}`
    : step && `windows growing by ${step}`;
  return [nameOf({ chain }), describeView(view), sweep, zone, undirected && "undirected"]
    .filter(Boolean)
    .join(", ");
}

/** `request()` gives the `chain`, and perhaps `track` and more fields of the `view`. */
export async function run(request) {
  if (starting || isRunning()) return;
  applyFilters();
  const [name, narrowed] = [state.graph, viewChosen()];
  [starting, refusal] = [true, null];
  redraw();
  try {
    const { chain, track, view: more } = await request();
    const view = JSON.parse(JSON.stringify({ ...narrowed, ...more }));
    const { id } = await call("jobs", {
      method: "POST",
      json: { graph: name, algorithm: chain, view, track },
    });
    const kept = jobs().filter(
      (old) => resultOf(old)?.columns.includes("id") && nameOf(old) !== nameOf({ chain }),
    );
    const job = { id, chain, view, track };
    typed.add(job);
    if (name === state.graph) change({ job, earlier: kept.length ? kept.slice(-EARLIER) : null });
  } catch (error) {
    refusal = { message: error.message, state };
    if (error.unreachable) throw error;
  } finally {
    starting = false;
    redraw();
  }
}

async function follow(job, name, signal) {
  const tell = (what) => {
    news.set(job.id, { ...news.get(job.id), ...what });
    redraw();
  };
  try {
    let status = null;
    for await ({ data: status } of serverEvents(`jobs/${job.id}/events`, { signal })) {
      if (status.graph !== name)
        return tell({ fault: "This link's job was run on another graph." });
      if (status.state !== "done") tell({ status, fault: null });
    }
    if (!ENDED.includes(status?.state)) throw unreachable();
    if (status.state === "done") tell({ status, fault: null, result: await described(job) });
  } catch (error) {
    if (error.unreachable) throw error;
    const expired = "This result is no longer kept. Run it again from the form above.";
    tell({ result: null, fault: error.status === 404 ? expired : error.message });
  }
}

/** What a result's columns hold. `main` is the last column that measures. */
async function described(job) {
  const { columns, kinds, total } = await rowsOf(job.id, { limit: 0 });
  const values = columns.filter((column) => column !== "id" && !TIME_COLUMNS.includes(column));
  const numbers = values.filter((column) => kinds[column] === "number" && !isLabel(column));
  const sweep = !!(job.view.window ?? job.view.step);
  const ends = ["start", "end"];
  const windows =
    sweep && total
      ? (await rowsOf(job.id, { columns: ends, distinct: true, sort: ends })).rows
      : [];
  const main = job.chain.at(-1).algorithm === "pattern" ? undefined : numbers.at(-1);
  return { columns, kinds, values, numbers, main, sweep, windows };
}

function isRunning() {
  const { status, fault } = news.get(state.job?.id) ?? {};
  return !!state.job && !fault && !ENDED.includes(status?.state);
}

function wordsFor({
  state,
  superstep,
  windows,
  windows_done,
  runtime,
  rows,
  converged,
  error,
  compiling,
}) {
  if (compiling) return "Compiling, which only a first run needs";
  const place = windows > 1 ? `Window ${Math.min(windows_done + 1, windows)} of ${windows}` : "";
  const messages = {
    queued: "Waiting its turn",
    canceled: "Canceled",
    failed: error,
    done:
      `${counted(rows ?? 0, "row")} in ${runtime.toFixed(2)} s` +
      (converged ? "" : ". It stopped at its limit of iterations, before it converged."),
  };
  return messages[state] ?? (place || (superstep ? `Step ${superstep}` : "Preparing"));
}

listening(
  () => graph() && { name: state.graph, followed: jobs(), edition },
  ({ name, followed }, signal) => Promise.all(followed.map((job) => follow(job, name, signal))),
);

always(() => {
  if (refusal?.state !== state) refusal = null;
  const { status, fault } = (!starting && news.get(state.job?.id)) || {};
  const [busy, problem] = [starting || isRunning(), refusal?.message ?? fault];
  byId("status").textContent = problem ?? (status ? wordsFor(status) : busy ? "Preparing" : "");
  byId("status").classList.toggle("error", !!(problem ?? status?.error));
  for (const id of ["run", "match"]) byId(id).ariaDisabled = busy;
  byId("progress").hidden = !busy;
  byId("cancel").hidden = starting || !busy;
  if (status?.windows > 1) byId("progress").value = status.windows_done / status.windows;
  else byId("progress").removeAttribute("value");
});

connection.addEventListener("back", () => (refusal = null));
byId("cancel").addEventListener("click", () => call(`jobs/${state.job.id}`, { method: "DELETE" }));

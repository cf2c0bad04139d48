// The job's result: what it was run on, its table, and the row of it that is drawn.

import { byId } from "./elements.js";
import { evidenceOf } from "./evidence.js";
import { written } from "./fields.js";
import { describeJob, nameOf, resultOf } from "./jobs.js";
import { describeView } from "./narrowing.js";
import { highlight } from "./network.js";
import { redraw, whenChanged } from "./parts.js";
import { change, openAccount, state, viewChosen } from "./state.js";
import { pagedTable } from "./table.js";
import { TIME_COLUMNS } from "./values.js";

const LINKS = { id: openAccount, src: openAccount, dst: openAccount };

let shown = null; // the page of rows in the table

const current = () => resultOf(state.job);

function evidence(row) {
  const { chain, view } = current();
  const { algorithm, params } = chain.at(-1);
  return evidenceOf(row, algorithm === "pattern" ? params.shape : null, view.undirected);
}

/** The events of the row that the state names, if it has any. */
export function chosenRow() {
  const row = current() && byId("result").ariaBusy !== "true" && shown?.rows[state.row];
  return row ? evidence(row) : null;
}

function source() {
  if (!current()) return null;
  const { id, main, columns } = current();
  const where = state.find?.trim() && columns.includes("id") ? `id~${state.find.trim()}` : null;
  const sort = main ? `-${main}` : columns.find((column) => /(^|_)time$/.test(column));
  return {
    path: `jobs/${id}/result`,
    query: { where },
    sort,
    file: `${state.graph}-${nameOf(current())}`,
  };
}

function layout() {
  const { columns, sweep, chain } = current();
  const own = columns.filter((column) => !TIME_COLUMNS.includes(column));
  const first = own.filter((column) => column === "id" || column === "path");
  return {
    columns: [...new Set([...first, ...own]), ...(sweep ? ["start", "end"] : [])],
    ...(chain.at(-1).algorithm === "pattern" && { noun: "match", nouns: "matches" }),
    links: LINKS,
    choice: (row, k) => evidence(row) && (() => change({ row: k, alert: null })),
    hovered: (row) => highlight(row?.id),
  };
}

whenChanged(
  () => current() && state.job,
  (job) => {
    byId("result").hidden = !job;
    byId("table").tBodies[0].replaceChildren();
    if (!job) return;
    const given = job.chain.flatMap(({ params }) => Object.entries(params));
    byId("ran-on").textContent = describeJob(job);
    byId("ran-with").textContent = given
      .map(([name, value]) => `${name}: ${written(value)}`)
      .join(" · ");
    byId("search").hidden = !current().columns.includes("id");
  },
);
whenChanged(
  () => !!current() && describeView(state.job.view) !== describeView(viewChosen()),
  (differs) => (byId("outdated").hidden = !differs),
);
whenChanged(
  () => state.find ?? "",
  (text) => (byId("search").value = text),
);

pagedTable(byId("result"), { sort: "sort", page: "page" }, source, layout, (answer) => {
  shown = answer;
  redraw();
});

byId("search").addEventListener("input", ({ target }) => change({ find: target.value }, "replace"));

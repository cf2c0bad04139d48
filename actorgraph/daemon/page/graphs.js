// Choosing a graph, and deleting one. Nothing of a graph is shown until its summary is here.

import { call, graphPath, missing } from "./api.js";
import { byId, confirmed, definitions, element, option } from "./elements.js";
import { notify } from "./notice.js";
import { always, loaded, redraw, refresh, whenChanged } from "./parts.js";
import { change, state } from "./state.js";
import { counted } from "./values.js";

let names = null;
let summary = null;

/** The summary and the activity of the state's graph, or null while those are not known. */
export const graph = () => (summary?.name === state.graph ? summary : null) ?? null;

export const numericProperties = () =>
  Object.keys(graph().edge_properties).filter(
    (key) =>
      ["int", "float"].includes(graph().edge_properties[key]) && !/^(time|src|dst)$/.test(key),
  );

/** The property that is added up and written on arrows, if the graph has one of numbers. */
export function amount() {
  const keys = numericProperties();
  const named = (pattern) => keys.find((key) => pattern.test(key));
  return (
    keys.find((key) => key === state.amount) ??
    named(/^amount$/i) ??
    named(/amount|^amt$|^value$|^sum$/i) ??
    keys[0]
  );
}

async function load({ name }) {
  const { graphs } = await call("graphs");
  if (!graphs.includes(name)) return { graphs };
  const path = graphPath(name);
  const [about, activity] = await Promise.all([call(path), call(`${path}/activity`)]);
  return { graphs, about: { ...about, activity } };
}

function show(answer, asked) {
  [names, summary] = [answer?.graphs ?? names, answer?.about];
  if (answer && !asked.name && names.length) change({ graph: names[0] }, "replace");
  if (answer && asked.name && !summary) {
    byId("graph-fault").textContent =
      `There is no graph “${asked.name}”. It may have been deleted.`;
  }
  redraw();
}

async function remove() {
  const { name, events } = graph();
  const loss = `Its ${counted(events, "event")} and its watches go for good, for everyone.`;
  if (!(await confirmed(`Delete “${name}”?`, loss, "Delete the graph"))) return;
  await call(graphPath(name), { method: "DELETE" }).catch(missing);
  change({ graph: null });
  refresh();
  notify(`Deleted “${name}”.`);
}

loaded(document.body, () => ({ name: state.graph }), load, show);

whenChanged(
  () => [names, state.graph],
  ([known, name]) => {
    const absent =
      name && !known?.includes(name)
        ? [element("option", { value: name, disabled: "" }, name)]
        : [];
    byId("graphs").replaceChildren(...absent, ...(known ?? []).map((each) => option(each)));
    byId("graphs").value = name;
    byId("graphs").hidden = !known?.length;
    byId("welcome").hidden = known?.length !== 0;
    document.title = name ? `${name} · actorgraph` : "actorgraph";
  },
);

always(() => {
  for (const id of ["workspace", "narrowing-bar", "finder", "delete"]) byId(id).hidden = !graph();
});

whenChanged(
  () =>
    graph() &&
    ["vertices", "edges", "events"].map((key) => [key, graph()[key].toLocaleString("en")]),
  (figures) => byId("summary").replaceChildren(...definitions(figures ?? [])),
);

byId("graphs").addEventListener("change", ({ target }) => change({ graph: target.value }));
byId("delete").addEventListener("click", remove);

// The form that runs an algorithm, or a chain of them.

import { call } from "./api.js";
import { button, byId, element, option } from "./elements.js";
import { field } from "./fields.js";
import { amount, graph } from "./graphs.js";
import { run, wasTyped } from "./jobs.js";
import { loaded, redraw, whenChanged } from "./parts.js";
import { state } from "./state.js";
import { isDate } from "./values.js";

/** The column that names the groups, for the built-ins that find some. */
const GROUPS = { leiden: "community", lpa: "community", components: "component", scc: "component" };
const WITH_AMOUNTS = ["temporal-paths", "temporal-cycles", "pattern"];
const SWEEP = ["window", "step", "zone"];

let algorithms = [];
let earlier = []; // the links that run first
let fields = []; // of the last link

const entryOf = (name) => algorithms.find((algorithm) => algorithm.name === name);

const fieldsOf = ({ algorithm, params }) =>
  (entryOf(algorithm)?.parameters ?? []).map((parameter) =>
    field(parameter, params[parameter.name]),
  );

async function paramsOf(some) {
  const given = await Promise.all(some.map(async ({ name, read }) => [name, await read()]));
  return Object.fromEntries(given.filter(([, value]) => value !== undefined));
}

function addEarlier(first, offered = false) {
  const list = element(
    "select",
    { "aria-label": "Algorithm to run first" },
    ...algorithms.map(({ name }) => option(name)),
  );
  const box = element("div", { class: "fields" });
  const link = { list, offered };
  const build = (params) => {
    link.fields = fieldsOf({ algorithm: list.value, params });
    box.replaceChildren(...link.fields.map(({ label }) => label));
  };
  const remove = button(
    { "aria-label": "Remove this algorithm", click: () => keepEarlier((other) => other !== link) },
    "×",
  );
  const title = element("div", { class: "title" }, element("span", {}, "After"), list, remove);
  link.node = element(
    "li",
    {},
    title,
    element("details", {}, element("summary", {}, "Its parameters"), box),
  );
  list.value = first.algorithm;
  list.addEventListener("change", () => build({}));
  build(first.params);
  earlier.push(link);
  byId("chain").append(link.node);
}

function keepEarlier(kept) {
  for (const link of earlier) if (!kept(link)) link.node.remove();
  earlier = earlier.filter(kept);
}

function buildLast(link) {
  const entry = entryOf(link.algorithm);
  byId("algorithm").value = link.algorithm;
  byId("about").textContent = (entry?.error ?? entry?.summary ?? "").replaceAll("`", "");
  fields = fieldsOf(link);
  byId("parameters").replaceChildren(...fields.map(({ label }) => label));
  byId("more").hidden = !fields.length;
  byId("more").open = !!entry?.parameters.some(
    ({ name, required }) => required || name in link.params,
  );
}

/** An algorithm that scores groups is put after the one that last found some. */
function choose(algorithm) {
  keepEarlier(({ offered }) => !offered);
  const params = WITH_AMOUNTS.includes(algorithm) && amount() ? { properties: [amount()] } : {};
  const label = entryOf(algorithm).parameters.find(({ name }) => name === "label")?.default;
  if (label && !earlier.length) {
    const links = [...(state.earlier ?? []), state.job].flatMap((job) => job?.chain ?? []);
    const found = links.findLast((link) => Object.hasOwn(GROUPS, link.algorithm));
    const first =
      found ?? (label in graph().vertex_properties ? null : { algorithm: "leiden", params: {} });
    if (first) addEarlier(first, true);
    if (first && GROUPS[first.algorithm] !== label) params.label = GROUPS[first.algorithm];
  }
  byId("track").value = GROUPS[algorithm] ?? "";
  buildLast({ algorithm, params });
}

function fill({ chain, view, track }) {
  keepEarlier(() => false);
  const scoresGroups = entryOf(chain.at(-1).algorithm)?.parameters.some(
    ({ name }) => name === "label",
  );
  for (const link of chain.slice(0, -1)) addEarlier(link, scoresGroups);
  buildLast(chain.at(-1));
  for (const id of SWEEP) byId(id).value = view[id] ?? "";
  byId("track").value =
    track ?? (view.window || view.step ? "" : (GROUPS[chain.at(-1).algorithm] ?? ""));
  byId("undirected").checked = !!view.undirected;
}

async function request() {
  const [window, step, zone, track] = [...SWEEP, "track"].map(
    (id) => byId(id).value.trim() || undefined,
  );
  const links = [...earlier, { list: byId("algorithm"), fields }];
  const chain = await Promise.all(
    links.map(async (link) => ({
      algorithm: link.list.value,
      params: await paramsOf(link.fields),
    })),
  );
  const view = { undirected: byId("undirected").checked || undefined };
  return (window ?? step)
    ? { chain, view: { ...view, window, step, zone }, track }
    : { chain, view };
}

loaded(
  byId("job"),
  () => ({}),
  () => call("algorithms"),
  (answer) => {
    if (!answer || algorithms.length) return;
    ({ algorithms } = answer);
    byId("algorithm").replaceChildren(...algorithms.map(({ name }) => option(name)));
    redraw();
  },
);

whenChanged(
  () => [algorithms.length, state.graph, state.job],
  ([, , job]) =>
    wasTyped(job) || fill(job ?? { chain: [{ algorithm: "pagerank", params: {} }], view: {} }),
);
whenChanged(
  () => algorithms.length,
  (count) => [...byId("job").elements].forEach((control) => (control.disabled = !count)),
);
whenChanged(
  graph,
  (about) => (byId("window").placeholder = isDate(about?.earliest) ? "such as 7d" : "in ticks"),
);

byId("algorithm").addEventListener("change", ({ target }) => choose(target.value));
byId("add-link").addEventListener("click", () => addEarlier({ algorithm: "leiden", params: {} }));
// A browser cannot point at a field that is folded away.
byId("job").addEventListener(
  "invalid",
  ({ target }) => target.closest("details")?.setAttribute("open", ""),
  true,
);
byId("job").addEventListener("submit", (event) => {
  event.preventDefault();
  return run(request);
});

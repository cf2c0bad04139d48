// The form for a pattern, and the samples to start from.

import { byId, option } from "./elements.js";
import { listed, written } from "./fields.js";
import { quotedName } from "./filters.js";
import { amount, graph } from "./graphs.js";
import { run, wasTyped } from "./jobs.js";
import { whenChanged } from "./parts.js";
import { state } from "./state.js";
import { isDate } from "./values.js";

const form = byId("pattern");
const TEXTS = ["shape", "within", "where", "having"];

/** `sum` is the name of the graph's amounts, if it has any. */
const SAMPLES = {
  "Passed on": (sum) => ({
    shape: "(a)-[p]->(m)-[q]->(b)",
    within: span("1 hour", 1),
    where: sum && `0.9 * p.${sum} <= q.${sum} <= p.${sum}`,
  }),
  "Round trip": () => ({ shape: "(a)-[p]->(b)-[q]->(c)-[r]->(a)", within: span("3 days", 10) }),
  "There and back": () => ({ shape: "(a)-[p]->(b)-[q]->(a)", within: span("1 day", 5) }),
  "Fan-in": (sum) => ({
    shape: "(a)-[p]->(m)",
    within: span("1 hour", 1),
    by: ["m"],
    measures: { senders: "distinct(a)", ...(sum && { received: `sum(p.${sum})` }) },
    having: "senders >= 5",
  }),
  "Scatter and gather": () => ({
    shape: "(a)-[p]->(x)-[q]->(z)",
    within: span("1 day", 5),
    by: ["a", "z"],
    measures: { ways: "distinct(x)" },
    having: "ways >= 3",
  }),
};

/** Ticks have no unit, so there it is some percent of the graph's history. */
function span(ofDates, percent) {
  const { earliest, latest } = graph();
  return isDate(earliest) ? ofDates : Math.max(Math.ceil(((latest - earliest) * percent) / 100), 1);
}

function fill(rule) {
  const { elements } = form;
  for (const name of [...TEXTS, "by", "properties"]) elements[name].value = written(rule[name]);
  elements.measures.value = Object.entries(rule.measures ?? {})
    .map((pair) => pair.join(" = "))
    .join("; ");
  for (const name of ["ordered", "strict"]) elements[name].checked = rule[name] ?? true;
  byId("grouping").open = !!rule.by;
}

function measuresIn(text) {
  const pairs = text
    .split(";")
    .filter((part) => part.trim())
    .map((part) => {
      const [, name, measure] = /^\s*(\S+?)\s*=\s*(.+)$/.exec(part) ?? [];
      if (!name)
        throw new Error(
          `Cannot read the measure “${part.trim()}”. Write it as: senders = distinct(a)`,
        );
      return [name, measure.trim()];
    });
  return pairs.length ? Object.fromEntries(pairs) : undefined;
}

/** The arguments of a `Pattern`, as the form has them. */
export function typedRule() {
  const { elements } = form;
  const rule = Object.fromEntries(
    TEXTS.map((name) => [name, elements[name].value.trim() || undefined]),
  );
  if (/^\d+$/.test(rule.within) && !isDate(graph().earliest)) rule.within = Number(rule.within);
  for (const name of ["by", "properties"])
    if (elements[name].value.trim()) rule[name] = listed(elements[name].value);
  for (const name of ["ordered", "strict"]) if (!elements[name].checked) rule[name] = false;
  return JSON.parse(JSON.stringify({ ...rule, measures: measuresIn(elements.measures.value) }));
}

const withAmounts = () => ({ properties: amount() ? [amount()] : [] });

whenChanged(
  () =>
    graph() && [
      state.graph,
      state.job?.chain.find(({ algorithm }) => algorithm === "pattern")?.params,
    ],
  (needed) => {
    if (!needed) return;
    const [name, rule] = needed;
    if (form.dataset.graph !== name || (rule && !wasTyped(state.job))) fill(rule ?? withAmounts());
    form.dataset.graph = name;
  },
);

byId("samples").append(...Object.keys(SAMPLES).map((name) => option(name)));
byId("samples").addEventListener("change", ({ target }) => {
  fill({ ...SAMPLES[target.value](amount() && quotedName(amount())), ...withAmounts() });
  byId("watch-name").value = target.value;
  target.value = "";
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  return run(() => ({ chain: [{ algorithm: "pattern", params: typedRule() }] }));
});

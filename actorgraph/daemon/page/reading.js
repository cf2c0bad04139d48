// The dialog for a file that cannot be read without help. An error names the option that it needs,
// as in `sheet="May"`, so that option's field comes first, with those values to choose from.

import { ask, byId, element, option } from "./elements.js";
import { listed } from "./fields.js";

const OPTIONS = {
  src: { label: "Source column" },
  dst: { label: "Target column" },
  time: { label: "Time column" },
  time_of_day: { label: "Column with the time of day" },
  time_format: { label: "Time format" },
  time_unit: { label: "Unit of epoch times", choices: ["s", "ms", "us", "ns"] },
  sheet: { label: "Sheet" },
  decimal: { label: "Decimal mark", choices: [".", ","] },
  encoding: { label: "Encoding" },
  delimiter: { label: "Delimiter" },
  header: { label: "First row is a header", choices: ["true", "false"] },
  skip_rows: { label: "Rows to pass over" },
  id_type: { label: "Kind of id", choices: ["text", "integer"] },
  properties: { label: "Columns to keep" },
  edge_type_column: { label: "Column of edge types" },
  format: { label: "Format", choices: ["csv", "json", "parquet", "xlsx"] },
  timeless: { label: "It has no times", box: "yes", named: "time=None" },
  on_error: { label: "Skip bad rows", box: "skip" },
};
const ENDS = ["src", "dst", "time"];

const isNamed = (name, problem) =>
  new RegExp(`\\b${OPTIONS[name].named ?? `${name}=`}`).test(problem);

export const asksForOption = (problem) =>
  Object.keys(OPTIONS).some((name) => isNamed(name, problem));

function fieldFor(name, problem, value) {
  const { label, choices, box } = OPTIONS[name];
  if (box) {
    return element(
      "label",
      { class: "check" },
      element("input", { type: "checkbox", name, value: box, checked: !!value }),
      label,
    );
  }
  const text = label.toLowerCase() === name ? label : `${label} (${name})`;
  if (choices) {
    const list = element("select", { name }, ...["", ...choices].map((choice) => option(choice)));
    list.value = value ?? "";
    return element("label", {}, text, list);
  }
  const offer = problem.includes(`${name}="`) ? problem.slice(problem.indexOf(`${name}="`)) : "";
  const offered = [...offer.matchAll(/(?:\b(\w+)=)?"([^"]+)"/g)].filter(
    ([, key = name, choice]) => key === name && choice !== "...",
  );
  const list = element(
    "datalist",
    { id: `offered-${name}` },
    ...offered.map(([, , choice]) => option(choice)),
  );
  return element(
    "label",
    {},
    text,
    element("input", { name, value, list: list.id, autocomplete: "off" }),
    list,
  );
}

/** The query to load the file with, or null. Earlier answers stay, unless it is a `fresh` file. */
export async function askHowToRead(problem, fresh) {
  const form = byId("reading").querySelector("form");
  const answers = () => Object.fromEntries([...new FormData(form)].filter(([, value]) => value));
  const before = fresh ? {} : answers();
  const named = Object.keys(OPTIONS).filter((name) => isNamed(name, problem));
  // Whoever has to name one of these columns has most likely to name them all.
  const first = new Set([
    ...(/\b(src|dst)=/.test(problem) ? ENDS : []),
    ...named,
    ...Object.keys(before),
  ]);
  const fields = (names) => names.map((name) => fieldFor(name, problem, before[name]));
  byId("reading-error").textContent = problem;
  byId("asked").replaceChildren(...fields([...first]));
  byId("unasked").replaceChildren(
    ...fields(Object.keys(OPTIONS).filter((name) => !first.has(name))),
  );
  byId("unasked").parentElement.open = false;
  if (!(await ask(byId("reading")))) return null;
  const { timeless, properties, delimiter, ...query } = answers();
  return {
    ...query,
    ...(timeless && { time: "" }),
    properties: properties && listed(properties),
    delimiter: delimiter?.replace("\\t", "\t"),
  };
}

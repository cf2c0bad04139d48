// The columns of results that can give vertices their sizes and colours.

import { missing, rowsOf } from "./api.js";
import { results } from "./jobs.js";
import { describeView } from "./narrowing.js";
import { state } from "./state.js";
import { PALETTE, position, show, trackColour } from "./values.js";

export const [EDGES, AS_SIZE] = ["#edges", "#size"];

const IDS_AT_ONCE = 50;
const NO_VALUE = "#4a566e";

const ofVertices = () => results().filter(({ columns }) => columns.includes("id"));

const labelsOf = ({ values, numbers, kinds }) =>
  values.filter(
    (column) => !numbers.includes(column) && ["number", "text", "bool"].includes(kinds[column]),
  );

/** What is on offer, and chosen. Unless the user has chosen, the newest results give both. */
export function offers() {
  const newestFirst = ofVertices().reverse();
  const sizes = [...new Set(newestFirst.flatMap(({ numbers }) => numbers))];
  const colours = [
    ...new Set(newestFirst.flatMap((result) => [...labelsOf(result), ...result.numbers])),
  ];
  const labels = newestFirst.map(labelsOf).find((some) => some.length) ?? [];
  const usualSize = newestFirst.find(({ main }) => main)?.main ?? EDGES;
  const usualColour = labels.includes("track") ? "track" : (labels[0] ?? AS_SIZE);
  return {
    sizes,
    colours,
    size: [EDGES, ...sizes].includes(state.size) ? state.size : usualSize,
    colour: [AS_SIZE, ...colours].includes(state.colour) ? state.colour : usualColour,
    jobs: newestFirst.map(({ id }) => id),
  };
}

/** A column's `values` by id, and words `about` what they were worked out from. */
export async function measure(name, { vertices }, range) {
  const result = ofVertices().findLast(({ values }) => values.includes(name));
  const values = new Map(result ? [] : vertices.map(({ id, edges }) => [id, edges]));
  if (!result) return { name: "edges", about: "edges", values, numeric: true };
  const window = nearestWindow(result, range);
  const within = window ? [`start=${window.start}`, `end=${window.end}`] : [];
  for (let first = 0; first < vertices.length; first += IDS_AT_ONCE) {
    const ids = vertices.slice(first, first + IDS_AT_ONCE).map(({ id }) => `id=${id}`);
    const found = await rowsOf(result.id, {
      where: [...within, ...ids],
      columns: ["id", name],
    }).catch(missing);
    if (!found) return { name, about: `${name} has expired; run it again`, values, numeric: true };
    for (const row of found.rows) values.set(row.id, row[name]);
  }
  const about = `${name}, ${describeView({ ...result.view, ...window })}`;
  return { name, about, values, numeric: result.numbers.includes(name) };
}

/** The sweep's window that ends nearest to where the range does. */
export function nearestWindow({ windows }, range) {
  if (!windows?.length || range.end == null) return windows?.at(-1);
  const gap = (window) =>
    Math.abs(position(window.end) - position(range.end)) +
    (position(window.start) === position(range.start) ? 0 : 0.5);
  return windows.reduce((best, window) => (gap(window) < gap(best) ? window : best));
}

export function shares(values) {
  const numbers = [...values.values()].filter((value) => value != null).map(Number);
  const [low, high] = [Math.min(...numbers), Math.max(...numbers)];
  const share = (value) => (high > low ? (value - low) / (high - low) : 0.2);
  return (id) => (values.get(id) == null ? null : share(Number(values.get(id))));
}

export function colours({ name, values, numeric }) {
  if (name === "track")
    return (id) => (values.get(id) == null ? NO_VALUE : trackColour(values.get(id)));
  if (numeric) {
    const share = shares(values);
    const ramp = (t) => `hsl(${215 - 175 * t} ${60 + 28 * t}% 62%)`;
    return (id) => (share(id) == null ? NO_VALUE : ramp(Math.sqrt(share(id))));
  }
  const sizes = new Map();
  for (const group of [...values.values()].map(show)) sizes.set(group, (sizes.get(group) ?? 0) + 1);
  sizes.delete("");
  const groups = [...sizes.keys()].sort((a, b) => sizes.get(b) - sizes.get(a));
  const ofRank = (k) => (k < 0 ? NO_VALUE : (PALETTE[k] ?? `hsl(${k * 137.5} 35% 55%)`));
  return (id) => ofRank(groups.indexOf(show(values.get(id))));
}

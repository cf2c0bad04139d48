// The top vertices or the largest tracks across a sweep, a line for each.

import { rowsOf } from "./api.js";
import { byId, element, shape } from "./elements.js";
import { resultOf } from "./jobs.js";
import { nearestWindow } from "./measures.js";
import { loaded, whenChanged } from "./parts.js";
import { change, state } from "./state.js";
import { PALETTE, position, show, showRange, showTime, trackColour } from "./values.js";

const LINES = 6;
const [LEFT, RIGHT, TOP, BOTTOM] = [52, 12, 8, 100];

const svg = byId("chart");
let [result, series] = [null, []];

const isTracked = ({ columns }) => columns.includes("track");

function charted() {
  const sweep = resultOf(state.job);
  return sweep?.windows.length && (isTracked(sweep) || sweep.main) ? sweep : null;
}

function showSeries(answer, sweep) {
  series = answer ?? [];
  byId("sweep").hidden = !sweep;
  if (!sweep) return;
  result = isTracked(sweep) ? { ...sweep, main: "count" } : sweep;
  byId("charted").textContent =
    `${isTracked(sweep) ? "Vertices in the largest tracks" : `Highest ${sweep.main}`} across the sweep`;
  byId("series").replaceChildren(
    ...series.map(({ name, colour }) => {
      const item = element("li", { title: name }, name);
      item.style.color = colour;
      return item;
    }),
  );
  svg.replaceChildren();
  draw();
}

/** Windows lie at their starts, unless they all share one. */
function timeOf(window) {
  const { windows } = result;
  return windows[0].start === windows.at(-1).start ? window.end : window.start;
}

function xOf(window) {
  const { windows } = result;
  const [at, first, last] = [window, windows[0], windows.at(-1)].map((w) => position(timeOf(w)));
  const share = last > first ? (at - first) / (last - first) : 0.5;
  return LEFT + share * (svg.clientWidth - LEFT - RIGHT);
}

function draw() {
  const width = svg.clientWidth;
  if (!series.length || !width) return;
  const { windows, main } = result;
  const values = series.flatMap(({ rows }) => rows.map((row) => Number(row[main])));
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), 0));
  const y = (value) => BOTTOM - ((value - low) / (high - low || 1)) * (BOTTOM - TOP);
  const parts = [low, (low + high) / 2, high].flatMap((value) => [
    shape("line", { class: "rule", x1: LEFT, x2: width - RIGHT, y1: y(value), y2: y(value) }),
    shape("text", { x: LEFT - 8, y: y(value) + 4, "text-anchor": "end" }, +value.toPrecision(2)),
  ]);
  let free = 0;
  for (const window of windows) {
    const x = xOf(window);
    if (x < free || x > width - 80) continue;
    parts.push(shape("text", { x, y: BOTTOM + 16 }, showTime(timeOf(window))));
    free = x + 120;
  }
  const chosen = xOf(nearestWindow(result, state));
  parts.push(shape("line", { class: "chosen", x1: chosen, x2: chosen, y1: TOP, y2: BOTTOM }));
  const places = new Map(windows.map((window, k) => [keyOf(window), k]));
  series.forEach(({ name, rows, colour }) => {
    // The line breaks where the vertex or the track is in no window.
    const joined = (i) => i && places.get(keyOf(rows[i])) === places.get(keyOf(rows[i - 1])) + 1;
    const d = rows.map((row, i) => `${joined(i) ? "L" : "M"}${xOf(row)} ${y(row[main])}`);
    parts.push(shape("path", { d: d.join(""), stroke: colour }));
    for (const row of rows.length <= 200 ? rows : []) {
      const title = shape("title", {}, `${name}: ${show(row[main])}, ${showRange(row)}`);
      const dot = { cx: xOf(row), cy: y(row[main]), r: 2.5, fill: colour };
      parts.push(shape("circle", dot, title));
    }
  });
  svg.replaceChildren(...parts);
}

const keyOf = ({ start, end }) => `${start} ${end}`;

/** The vertices that reach the highest values, each with its rows in the order of the windows. */
async function highest({ id: job, main, columns }) {
  const series = [];
  const taken = [];
  const valued = ({ rows }) => rows.filter((row) => row[main] != null);
  if (!columns.includes("id")) {
    return [{ name: main, rows: valued(await rowsOf(job, { limit: 5000 })), colour: PALETTE[0] }];
  }
  while (series.length < LINES) {
    const [top] = valued(await rowsOf(job, { where: taken, sort: `-${main}`, limit: 1 }));
    if (!top) break;
    taken.push(`id!=${top.id}`);
    const rows = valued(await rowsOf(job, { where: `id=${top.id}` }));
    series.push({ name: String(top.id), rows, colour: PALETTE[series.length] });
  }
  return series;
}

/** The tracks that hold the most vertices over the whole sweep, each with its size in each window. */
async function largest({ id: job }) {
  const query = { where: "track>=0", columns: "track", count: true, sort: ["-count", "track"] };
  const { rows } = await rowsOf(job, { ...query, limit: LINES });
  const sizes = { columns: ["start", "end"], count: true, sort: ["start", "end"] };
  return Promise.all(
    rows.map(async ({ track }) => ({
      name: `track ${track}`,
      rows: (await rowsOf(job, { ...sizes, where: `track=${track}` })).rows,
      colour: trackColour(track),
    })),
  );
}

loaded(
  byId("sweep"),
  charted,
  (sweep) => (isTracked(sweep) ? largest : highest)(sweep),
  showSeries,
);
whenChanged(() => [state.start, state.end], draw);
new ResizeObserver(draw).observe(svg);

svg.addEventListener("click", ({ clientX }) => {
  if (!series.length) return;
  const gap = (window) => Math.abs(xOf(window) - clientX + svg.getBoundingClientRect().left);
  const { start, end } = result.windows.reduce((best, window) =>
    gap(window) < gap(best) ? window : best,
  );
  change({ start, end });
});

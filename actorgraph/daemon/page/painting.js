// Painting vertices, arrows and names. Each vertex has its `left`, `top` and `radius` by now.

const LABELS = 14;
const APART = 3.5; // pixels by which each of two opposite edges keeps to its own side
const [PLAIN, CHOSEN, BEHIND] = ["#93a0b8", "#ffffff", "#151b27"];

/** An edge's line, from rim to rim, and its direction. */
export function lineOf(a, b) {
  const length = Math.hypot(b.left - a.left, b.top - a.top) || 1;
  const [dx, dy] = [(b.left - a.left) / length, (b.top - a.top) / length];
  const aside = b.targets.has(a) ? APART : 0;
  const rim = (node, way) => ({
    x: node.left + way * dx * (node.radius + 1) + dy * aside,
    y: node.top + way * dy * (node.radius + 1) - dx * aside,
  });
  return { from: rim(a, 1), to: rim(b, -1), dx, dy, length: length - a.radius - b.radius - 2 };
}

/** The ring that stands for a vertex's edge to itself. */
export const loopOf = ({ left, top, radius }) => ({
  x: left + radius + 4,
  y: top + radius / 2 + 4,
  radius: 8,
});

/** `hovered` is a vertex or null, and `isChosen` takes a vertex, or the two ends of an edge. */
export function paint(pen, { nodes, links, loops }, { hovered, isChosen, zoom, width }) {
  const usual = links.length > 800 ? 0.2 : links.length > 100 ? 0.4 : 0.7;
  const account = nodes.find((node) => isChosen(node));
  for (const [a, b] of [...links, ...loops.map((node) => [node, node])]) {
    const chosen = isChosen(a, b);
    const stressed =
      chosen || (hovered ? a === hovered || b === hovered : a === account || b === account);
    pen.globalAlpha = stressed ? 0.95 : hovered ? 0.05 : account ? usual * 0.6 : usual;
    pen.strokeStyle = pen.fillStyle = chosen ? CHOSEN : a.colour === b.colour ? a.colour : PLAIN;
    pen.lineWidth = chosen ? 2 : 1;
    if (a === b) ring(pen, loopOf(a));
    else arrow(pen, lineOf(a, b), links.length > 100 && zoom < 2 && !stressed ? 5 : 9);
  }
  const lit = (node) => !hovered || node === hovered || hovered.near.has(node);
  const largestFirst = [...nodes].sort((a, b) => b.radius - a.radius);
  for (const node of largestFirst) {
    pen.globalAlpha = lit(node) ? 1 : 0.2;
    pen.fillStyle = node.colour;
    [pen.strokeStyle, pen.lineWidth] = isChosen(node) ? [CHOSEN, 2.5] : [BEHIND, 1];
    pen.beginPath();
    pen.arc(node.left, node.top, node.radius, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }
  const named = [hovered, account, ...largestFirst.filter(lit)].filter(Boolean);
  label(pen, named.slice(0, nodes.length <= 40 ? undefined : LABELS * zoom ** 2), width);
}

function arrow(pen, { from, to, dx, dy, length }, largest) {
  if (length <= 0) return;
  const head = Math.min(largest, length * 0.6);
  const [x, y] = [to.x - dx * head, to.y - dy * head];
  pen.beginPath();
  pen.moveTo(from.x, from.y);
  pen.lineTo(x, y);
  pen.stroke();
  pen.beginPath();
  pen.moveTo(to.x, to.y);
  for (const side of [0.4, -0.4]) pen.lineTo(x + dy * head * side, y - dx * head * side);
  pen.fill();
}

function ring(pen, { x, y, radius }) {
  pen.beginPath();
  pen.ellipse(x, y, radius, radius, 0, 0, 2 * Math.PI);
  pen.stroke();
}

/** Names above their vertices, but for those that would cover an earlier one. */
function label(pen, nodes, width) {
  const taken = [];
  Object.assign(pen, { globalAlpha: 1, font: "12px system-ui, sans-serif", textAlign: "center" });
  Object.assign(pen, {
    fillStyle: "#e4e9f2",
    strokeStyle: BEHIND,
    lineWidth: 3,
    lineJoin: "round",
  });
  for (const node of nodes.filter(({ left }) => left >= 0 && left <= width)) {
    const text = node.name.length > 24 ? `${node.name.slice(0, 23)}…` : node.name;
    const half = pen.measureText(text).width / 2 + 2;
    const [x, y] = [Math.min(Math.max(node.left, half), width - half), node.top - node.radius - 4];
    if (taken.some((t) => Math.abs(t.x - x) < t.half + half && Math.abs(t.y - y) < 13)) continue;
    taken.push({ x, y, half });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}

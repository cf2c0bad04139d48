// The network on its canvas: placed, hovered, clicked, panned and zoomed.

import { byId, element } from "./elements.js";
import { Layout } from "./layout.js";
import { lineOf, loopOf, paint } from "./painting.js";

const MARGIN = 32;
const CLICK = 4; // pixels; a pointer that has moved further was panning
const ROOMY = 1200; // square pixels for each vertex, below which they are drawn smaller

export class Drawing {
  #canvas = byId("canvas");
  #layout = new Layout();
  #hovered = {};
  #marked = [];
  #camera = { zoom: 1, x: 0, y: 0 };
  #frame = 0;

  /** `vertexClicked(id)` and `edgeClicked(src, dst)` hear of clicks. */
  constructor(vertexClicked, edgeClicked) {
    const canvas = this.#canvas;
    new ResizeObserver(() => this.#redraw()).observe(canvas);
    canvas.addEventListener("pointermove", (event) => this.#point(event));
    canvas.addEventListener("pointerleave", () => this.highlight(null));
    canvas.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        this.#zoom(
          Math.exp(-event.deltaY / 400),
          event.offsetX - canvas.clientWidth / 2,
          event.offsetY - canvas.clientHeight / 2,
        );
      },
      { passive: false },
    );
    let down = { x: 0, y: 0 };
    canvas.addEventListener("pointerdown", ({ offsetX: x, offsetY: y }) => (down = { x, y }));
    canvas.addEventListener("click", ({ offsetX: x, offsetY: y, detail }) => {
      if (detail > 1 || Math.hypot(x - down.x, y - down.y) >= CLICK) return;
      const { node, edge } = this.#at(x, y);
      if (node) vertexClicked(node.id);
      else if (edge) edgeClicked(edge[0].id, edge[1].id);
    });
    canvas.addEventListener("dblclick", () => this.recentre());
    byId("zoom-in").addEventListener("click", () => this.#zoom(1.5, 0, 0));
    byId("zoom-out").addEventListener("click", () => this.#zoom(1 / 1.5, 0, 0));
  }

  /** `look(vertex)` gives its `size`, its `colour` and the `notes` for its tooltip. */
  show({ vertices, edges }, look) {
    this.#layout.replace(vertices, edges);
    this.highlight(null);
    this.restyle(look);
  }

  restyle(look) {
    for (const node of this.#layout.nodes) Object.assign(node, look(node));
    this.#redraw();
  }

  highlight(id) {
    this.#hovered = { node: this.#layout.nodes.find((node) => node.id === id) };
    byId("tip").hidden = true;
    this.#redraw();
  }

  /** The account, and its edges with a counterparty on one side or both. Ids are text here. */
  mark(account, counterparty, side) {
    this.#marked = [account, counterparty, side];
    this.#redraw();
  }

  recentre() {
    this.#camera = { zoom: 1, x: 0, y: 0 };
    this.#redraw();
  }

  #isChosen(a, b) {
    const [account, other, side] = this.#marked;
    if (!b) return String(a.id) === account;
    const runs = (src, dst) => String(a.id) === src && String(b.id) === dst;
    const { edge } = this.#hovered;
    return (
      (edge?.[0] === a && edge[1] === b) ||
      (side !== "in" && runs(account, other)) ||
      (side !== "out" && runs(other, account))
    );
  }

  /** The vertex at a place, or else the nearest edge. A finger gets more room than a mouse. */
  #at(x, y) {
    const { nodes, links, loops } = this.#layout;
    const reach = matchMedia("(pointer: coarse)").matches ? 10 : 4;
    const nearest = (things, gap) => {
      const gaps = things.map(gap);
      const least = Math.min(...gaps);
      return least < reach ? things[gaps.indexOf(least)] : undefined;
    };
    const node = nearest(nodes, (n) => Math.hypot(n.left - x, n.top - y) - n.radius);
    if (node) return { node };
    const edge = nearest([...links, ...loops.map((n) => [n, n])], ([a, b]) => {
      if (a === b) return Math.hypot(loopOf(a).x - x, loopOf(a).y - y) - loopOf(a).radius;
      const { from, dx, dy, length } = lineOf(a, b);
      const along = Math.min(Math.max((x - from.x) * dx + (y - from.y) * dy, 0), length);
      return Math.hypot(from.x + dx * along - x, from.y + dy * along - y);
    });
    return { edge };
  }

  #point({ offsetX: x, offsetY: y, buttons, movementX, movementY }) {
    if (buttons) {
      this.#camera.x += movementX;
      this.#camera.y += movementY;
      return this.highlight(null);
    }
    const { node, edge } = (this.#hovered = this.#at(x, y));
    const tip = byId("tip");
    this.#canvas.style.cursor = node || edge ? "pointer" : "";
    this.#redraw();
    tip.hidden = !node && !edge;
    if (tip.hidden) return;
    const [title, notes] = node
      ? [node.name, node.notes]
      : [edge.map(({ name }) => name).join(" → "), ["Click for its events"]];
    tip.replaceChildren(
      element("strong", {}, title),
      ...notes.map((note) => element("div", {}, note)),
    );
    tip.style.left = `${Math.min(x + 14, this.#canvas.clientWidth - tip.offsetWidth)}px`;
    tip.style.top = `${Math.min(y + 14, this.#canvas.clientHeight - tip.offsetHeight)}px`;
  }

  /** About a point, which is measured from the middle. */
  #zoom(by, atX, atY) {
    const { zoom, x, y } = this.#camera;
    const factor = Math.min(Math.max(zoom * by, 0.5), 20) / zoom;
    this.#camera = {
      zoom: zoom * factor,
      x: atX + (x - atX) * factor,
      y: atY + (y - atY) * factor,
    };
    this.#redraw();
  }

  #redraw() {
    this.#canvas.setAttribute("aria-busy", true);
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      const { clientWidth: width, clientHeight: height } = this.#canvas;
      if (!width || !height) return;
      const still = matchMedia("(prefers-reduced-motion: reduce)").matches;
      for (let k = 0; this.#layout.moving && (still || k < 4); k++) {
        this.#layout.step(Math.min(Math.max(width / height, 0.7), 2.2));
      }
      this.#place(width, height);
      this.#canvas.width = width * devicePixelRatio;
      this.#canvas.height = height * devicePixelRatio;
      const pen = this.#canvas.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      const isChosen = (a, b) => this.#isChosen(a, b);
      paint(pen, this.#layout, {
        hovered: this.#hovered.node,
        isChosen,
        zoom: this.#camera.zoom,
        width,
      });
      this.#canvas.setAttribute("aria-busy", false);
      if (this.#layout.moving) this.#redraw();
    });
  }

  #place(width, height) {
    const { nodes } = this.#layout;
    const { zoom, x, y } = this.#camera;
    const extent = (values) => [Math.min(...values), Math.max(...values)];
    const [left, right] = extent(nodes.map((node) => node.x));
    const [top, bottom] = extent(nodes.map((node) => node.y));
    const fits = (room, span) => Math.max(room - 2 * MARGIN, 1) / (span || 1);
    const [across, down] = [fits(width, right - left), fits(height, bottom - top)];
    // One axis may stretch a little, to use a canvas whose shape is not the layout's.
    const scale = (own) => zoom * Math.min(own, 1.5 * Math.min(across, down), 6);
    const shrink = Math.min(zoom * Math.sqrt((width * height) / nodes.length / ROOMY) * 0.8, 1);
    for (const node of nodes) {
      node.left = width / 2 + x + (node.x - (left + right) / 2) * scale(across);
      node.top = height / 2 + y + (node.y - (top + bottom) / 2) * scale(down);
      node.radius = Math.max(node.size * shrink, 2);
    }
  }
}

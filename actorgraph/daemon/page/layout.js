// A force layout: vertices repel, edges pull, and the whole cools until it rests.

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const EDGE_LENGTH = 26;
const REPULSION = 70;
const GRAVITY = 0.05;

export class Layout {
  nodes = [];
  links = [];
  loops = [];
  #heat = 0;

  get moving() {
    return this.#heat > 0.01;
  }

  /** A vertex that was there before keeps its place, so a moving window reads as motion. */
  replace(vertices, edges) {
    const before = new Map(this.nodes.map((node) => [node.id, node]));
    this.nodes = vertices.map((vertex, k) => {
      const [distance, angle] = [12 * Math.sqrt(k + 0.5), k * GOLDEN_ANGLE];
      const fresh = { x: distance * Math.cos(angle), y: distance * Math.sin(angle) };
      const { x, y } = before.get(vertex.id) ?? fresh;
      return { ...vertex, x: x + k * 1e-4, y, dx: 0, dy: 0, near: new Set(), targets: new Set() };
    });
    this.links = edges.filter(([a, b]) => a !== b).map((ends) => ends.map((k) => this.nodes[k]));
    this.loops = edges.filter(([a, b]) => a === b).map(([k]) => this.nodes[k]);
    for (const [a, b] of this.links) {
      a.targets.add(b);
      a.near.add(b);
      b.near.add(a);
    }
    const known = this.nodes.filter((node) => before.has(node.id)).length;
    this.#heat = known > this.nodes.length / 2 ? 0.35 : 1;
  }

  step(aspect) {
    const [nodes, heat] = [this.nodes, this.#heat];
    for (let i = 0; i < nodes.length; i++) {
      for (let j = 0; j < i; j++) {
        const a = nodes[i];
        const b = nodes[j];
        const push = (REPULSION * heat) / Math.max((a.x - b.x) ** 2 + (a.y - b.y) ** 2, 25);
        exchange(a, b, push, push);
      }
    }
    for (const [a, b] of this.links) {
      const length = Math.hypot(a.x - b.x, a.y - b.y) || 1;
      const pull = ((EDGE_LENGTH - length) / length) * heat * 0.5;
      exchange(a, b, pull / a.near.size, pull / b.near.size);
    }
    for (const node of nodes) {
      const gravity = GRAVITY * heat * (node.near.size ? 1 : 2);
      node.dx = (node.dx - (node.x * gravity) / aspect) * 0.6;
      node.dy = (node.dy - node.y * gravity * aspect) * 0.6;
      node.x += node.dx;
      node.y += node.dy;
    }
    this.#heat *= 0.98;
  }
}

function exchange(a, b, onA, onB) {
  const x = a.x - b.x;
  const y = a.y - b.y;
  a.dx += x * onA;
  a.dy += y * onA;
  b.dx -= x * onB;
  b.dy -= y * onB;
}

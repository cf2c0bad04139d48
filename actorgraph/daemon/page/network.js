// The view's network, sized and coloured by results.

import { call, graphPath } from "./api.js";
import { Drawing } from "./drawing.js";
import { byId, option } from "./elements.js";
import { graph } from "./graphs.js";
import { AS_SIZE, EDGES, colours, measure, offers, shares } from "./measures.js";
import { loaded, whenChanged } from "./parts.js";
import { change, openAccount, openEdge, state, viewChosen } from "./state.js";
import { counted, show } from "./values.js";

const drawing = new Drawing(openAccount, openEdge);
const NOTHING = { vertices: [], edges: [] };

let drawn = NOTHING;

export const highlight = (id) => drawing.highlight(id);

async function load({ name, view, size, colour }) {
  const network = await call(`${graphPath(name)}/network`, { query: view });
  const sizes = await measure(size, network, view);
  return {
    network,
    size: sizes,
    colour: colour === AS_SIZE ? sizes : await measure(colour, network, view),
  };
}

function draw(answer, asked) {
  byId("shown").textContent = answer ? caption(answer.network, asked.view) : "";
  byId("legend").textContent = answer ? legend(answer) : "";
  const network = answer?.network ?? NOTHING;
  const look = answer ? lookOf(answer) : () => ({});
  if (JSON.stringify(network) === JSON.stringify(drawn)) drawing.restyle(look);
  else drawing.show(network, look);
  drawn = network;
}

function lookOf({ network, size, colour }) {
  const [share, paint] = [shares(size.values), colours(colour)];
  const largest = network.vertices.length > 60 ? 11 : 16;
  return ({ id }) => ({
    size: 2.5 + largest * Math.sqrt(share(id) ?? 0),
    colour: paint(id),
    notes: [...new Set([size, colour])].map(
      (m) => `${m.name}: ${show(m.values.get(id)) || "none"}`,
    ),
  });
}

const legend = ({ size, colour }) =>
  size === colour
    ? `Size and colour: ${size.about}`
    : `Size: ${size.about} · Colour: ${colour.about}`;

function caption({ vertices, edges, total_vertices, total_edges }, view) {
  const all = counted(total_vertices, "vertex", "vertices");
  const allEdges = counted(total_edges, "edge");
  const some = edges.length < total_edges ? `${edges.length.toLocaleString("en")} of ` : "";
  const near = view.around ? ` around ${view.around[0]}` : "";
  const filtered = view.where || view.where_vertex || view.around;
  if (!total_vertices)
    return `Nothing ${filtered ? "passes the filters" : "happened"} in this window`;
  if (vertices.length === total_vertices) return `${all}, ${some}${allEdges}${near}`;
  return `The ${vertices.length} most connected of ${all}, and ${some}${allEdges}${near}`;
}

whenChanged(offers, ({ sizes, colours, size, colour }) => {
  byId("size").replaceChildren(option(EDGES, "edges"), ...sizes.map((column) => option(column)));
  byId("colour").replaceChildren(
    option(AS_SIZE, "as size"),
    ...colours.map((column) => option(column)),
  );
  [byId("size").value, byId("colour").value] = [size, colour];
});
whenChanged(
  () => [state.graph, state.where, state.where_vertex, state.around, state.hops],
  () => drawing.recentre(),
);
whenChanged(
  () => [state.account, state.counterparty, state.side],
  (chosen) => drawing.mark(...chosen),
);
loaded(
  byId("network"),
  () => graph() && { name: state.graph, view: viewChosen(), ...offers() },
  load,
  draw,
);

for (const id of ["size", "colour"]) {
  byId(id).addEventListener("change", ({ target }) => change({ [id]: target.value }));
}

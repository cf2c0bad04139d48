"""A small view as dots and arrows."""

from __future__ import annotations

from collections import Counter
from typing import Any

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.values.python_values import to_python

from .axes import add_legend, axes_or_new, label, numbers

_LABELLED = 60  # vertices; in a larger view, those with the most edges
_ARROWS = 1000  # edges; more are plain lines, since each arrow takes a millisecond or two
_COLOURS = [f"C{k}" for k in (0, 1, 2, 3, 4, 5, 6, 8, 9)]  # C7 is the grey of all other groups
_ROUNDS = 200


@attrs.frozen
class Network:
    """Vertices in the order of their ids, so that a view is drawn alike whatever its partitions."""

    vertices: pa.Table
    src: np.ndarray
    dst: np.ndarray
    places: np.ndarray

    @classmethod
    def laid_out(cls, vertices: pa.Table, edges: pa.Table) -> Network:
        """It blocks, for a time that grows with the square of the vertices."""
        vertices = vertices.sort_by("id")
        ids = vertices["id"].combine_chunks()
        ends = {end: pc.index_in(edges[end].cast(ids.type), ids) for end in ("src", "dst")}
        known = pa.table(ends).drop_null()  # a write may have come between the two tables
        src, dst = known["src"].to_numpy(), known["dst"].to_numpy()
        return cls(vertices, src, dst, _spring_layout(len(ids), src, dst))

    def draw(
        self,
        color: str | None,
        size: str | None,
        labels: dict[tuple[Any, Any], str],
        directed: bool,
        ax: Any,
    ) -> Any:
        count = len(self.places)
        areas = np.full(count, float(np.clip(4000 / count, 20, 200)))
        if size is not None:
            values = np.nan_to_num(numbers(self.vertices[size], size)).clip(0)
            areas *= 0.2 + 3 * values / (values.max() or 1)
        ax = axes_or_new(ax, 7, 6)
        self._draw_edges(ax, areas, directed)
        self._label_edges(ax, labels)
        self._draw_dots(ax, areas, color)
        degrees = np.bincount(np.append(self.src, self.dst), minlength=count)
        names = to_python(self.vertices["name"])
        for k in np.argsort(-degrees, kind="stable")[: count if count <= _LABELLED else 15]:
            above = {"xytext": (0, areas[k] ** 0.5 / 2 + 2), "textcoords": "offset points"}
            ax.annotate(label(names[k]), self.places[k], ha="center", fontsize=8, zorder=4, **above)
        ax.margins(0.08)
        ax.set_axis_off()
        return ax

    def _draw_edges(self, ax: Any, areas: np.ndarray, directed: bool) -> None:
        from matplotlib.collections import LineCollection
        from matplotlib.patches import FancyArrowPatch

        loops, radii = self.src == self.dst, areas**0.5 / 2
        src, dst, looped = self.src[~loops], self.dst[~loops], self.src[loops]
        style: Any = {"color": "0.6", "linewidth": 0.7, "zorder": 1}
        if len(looped):
            ring = {"facecolors": "none", "edgecolors": "0.6", "linewidths": 0.7}
            ax.scatter(*self.places[looped].T, s=areas[looped] * 2.5, **ring)
        if not directed or len(src) > _ARROWS:
            ax.add_collection(LineCollection(list(self.places[np.c_[src, dst]]), **style))
            return
        for a, b in zip(src, dst, strict=True):
            head: Any = {"arrowstyle": "-|>", "mutation_scale": 9, "shrinkB": radii[b] + 1}
            ax.add_artist(FancyArrowPatch(self.places[a], self.places[b], **head, **style))

    def _label_edges(self, ax: Any, labels: dict[tuple[Any, Any], str]) -> None:
        """Where both directions have a label, each lies nearer its source. A loop's is below it."""
        place = dict(zip(to_python(self.vertices["id"]), self.places, strict=True))
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        style = {"ha": "center", "fontsize": 7, "color": "0.25", "bbox": box, "zorder": 2}
        for (src, dst), text in labels.items():
            if text and src in place and dst in place:
                along = 0.3 if (dst, src) in labels else 0.5
                at = place[src] + along * (place[dst] - place[src])
                shift, side = ((0, -12), "top") if src == dst else ((0, 0), "center")
                ax.annotate(text, at, shift, textcoords="offset points", va=side, **style)

    def _draw_dots(self, ax: Any, areas: np.ndarray, color: str | None) -> None:
        from matplotlib.lines import Line2D

        def dots(**colours: Any) -> Any:
            return ax.scatter(*self.places.T, s=areas, edgecolors="white", zorder=3, **colours)

        if color is None:
            dots(color="C0")
        elif pa.types.is_floating(self.vertices[color].type):
            scale = dots(c=numbers(self.vertices[color], color), plotnonfinite=True)
            scale.set_cmap(scale.get_cmap().with_extremes(bad="C7"))
            ax.figure.colorbar(scale, ax=ax, label=label(color), shrink=0.6)
        else:
            groups = [None if v is None else str(v) for v in to_python(self.vertices[color])]
            largest = Counter(g for g in groups if g is not None).most_common(len(_COLOURS))
            colours: Any = {group: c for (group, _), c in zip(largest, _COLOURS, strict=False)}
            dots(color=[colours.get(group, "C7") for group in groups])
            keys = [Line2D([], [], color=c, marker="o", linestyle="") for c in colours.values()]
            add_legend(ax, keys, list(colours), color)


def _spring_layout(count: int, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """Fruchterman and Reingold's forces, with a pull to the centre that keeps components near."""
    places = np.random.default_rng(0).uniform(-1, 1, (count, 2)) * count**0.5
    joined = np.zeros((count, count))
    joined[src, dst] = joined[dst, src] = 1
    for stride in np.geomspace(count**0.5 / 2, 0.02, _ROUNDS):
        dx, dy = (axis[:, None] - axis for axis in places.T)
        squares = (dx * dx + dy * dy).clip(1e-4)
        push = 1 / squares - joined * np.sqrt(squares)
        force = np.c_[(push * dx).sum(1), (push * dy).sum(1)] - 0.3 * places
        places += force * (stride / np.hypot(*force.T).clip(stride))[:, None]
    return places

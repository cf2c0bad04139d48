from __future__ import annotations

from typing import ClassVar, Literal

import attrs
import numpy as np

from actorgraph import Algorithm, Duration, GlobalState, Part, Table, View, native

from .. import _validators
from .._events import FOREVER, Contacts, Events
from .._stored import with_later_defaults
from .._timelines import TIMELESS
from .triangles import count_triangles

_JJK, _JKJ, _JKK, _TWO_VERTICES, _TRIANGLES, _SLOTS = 0, 8, 16, 24, 32, 40
_ALL_OUT = 7  # within a group
_WAYS = ("iii", "iio", "ioi", "ioo", "oii", "oio", "ooi", "ooo")
_CLOSINGS = ("kj_ik", "kj_ki", "jk_ik", "jk_ki", "ki_jk", "ki_kj", "ik_jk", "ik_kj")


@with_later_defaults
@attrs.frozen
class TemporalMotifs(Algorithm):
    """Count the 40 motifs of three events on at most three vertices, with `last - first <= delta`.

    Slots 0-23 are stars, counted at the centre, in three groups by the leaves that the events
    touch (jjk, jkj, jkk); in a group the directions form a binary number, with in = 0 and out = 1.
    24-31 are two-vertex motifs in the same code, counted from both ends. 32-39 are triangles,
    counted at each corner, or once if not `per_vertex`. `TemporalMotifs.NAMES` names the slots. In
    an undirected view each event is read both ways, but stands only once in a motif.

    Args:
        delta: The most time from the first event to the last: an int for ticks, and a `timedelta`
            or text for dates.
        per_vertex: With False, there is one row of totals.
        ties: How equal times are ordered. "id" is by source and then target, so renaming vertices
            can change the counts. "arrival" is the order of writing, as in Raphtory.

    Example:
        >>> for time, src, dst in [(1, "a", "b"), (2, "a", "b"), (3, "a", "b")]:
        ...     await graph.add_edge(time, src, dst)
        >>> counts = (await graph.execute(TemporalMotifs(10))).to_dict("motifs")
        >>> counts["a"][31], counts["b"][24]
        (1, 1)
    """

    delta: Duration = attrs.field(validator=_validators.duration())
    per_vertex: bool = attrs.field(default=True, validator=_validators.one_of(False, True))
    ties: Literal["id", "arrival"] = attrs.field(
        default="id", validator=_validators.one_of("id", "arrival")
    )

    NAMES: ClassVar[tuple[str, ...]] = (
        *(
            f"{kind}_{ways}"
            for kind in ("star_jjk", "star_jkj", "star_jkk", "pair")
            for ways in _WAYS
        ),
        *(f"triangle_ij_{closing}" for closing in _CLOSINGS),
    )

    def apply(self, graph: View) -> View:
        return graph.set_global_state(_declare).partition_step(self.count)

    def tabularise(self, graph: View) -> Table:
        return graph.select("id", "motifs") if self.per_vertex else graph.global_select(_totals)

    async def count(self, part: Part, state: GlobalState) -> None:
        delta = part.encode(self.delta, Duration) if state.vertex_count else 0
        contacts, ties = _by_arrival(part) if self.ties == "arrival" else _by_id(part)
        triangles = await count_triangles(part, contacts, ties, delta)
        if part.undirected:
            # Three different events fill one slot of their group in each of the eight readings.
            sent = _stars(*contacts.sent(), part.own, delta)
            stars = np.repeat(sent[:, _ALL_OUT::8], 8, axis=1)
        else:
            stars = _stars(*contacts, part.own, delta)
        motifs = np.hstack([stars, triangles])
        part.set_state("motifs", motifs)
        state["motifs"] += motifs.sum(axis=0).tolist()


def _by_id(part: Part) -> tuple[Contacts, np.ndarray]:
    """The contacts in order, and for each what orders it among equal times before its ends do."""
    contacts = Contacts.of(part, Events.of(part))
    return contacts, np.zeros(len(contacts.time), np.int64)


def _by_arrival(part: Part) -> tuple[Contacts, np.ndarray]:
    events = Events(*part.events())
    rows = np.flatnonzero((events.src != events.dst) & (events.time != TIMELESS))
    numbered = events._replace(time=part.arrivals())
    return Contacts.of(part, events.take(rows)), Contacts.of(part, numbered.take(rows)).time


def _declare(state: GlobalState) -> None:
    state.new_accumulator("motifs", [0] * _SLOTS, _added, retain=True)


def _added(these: list[int], those: list[int]) -> list[int]:
    return [a + b for a, b in zip(these, those, strict=True)]


def _totals(state: GlobalState) -> dict[str, list[int]]:
    counts = state["motifs"].value
    return {"motifs": counts[:_TRIANGLES] + [corners // 3 for corners in counts[_TRIANGLES:]]}


@native
def _stars(
    offsets: np.ndarray,
    other: np.ndarray,
    out: np.ndarray,
    time: np.ndarray,
    centres: np.ndarray,
    delta: int,
) -> np.ndarray:
    """Each event ends a motif with every pair in the window before it, so pairs are tallied.

    All tallies are by direction. Those by neighbour are back at zero after each centre.
    """
    size = len(offsets) - 1
    counts = np.zeros((len(centres), _TRIANGLES), np.int64)
    entered, left = np.zeros(2, np.int64), np.zeros(2, np.int64)
    held = np.zeros((size, 2), np.int64)  # the window's events with a neighbour
    ranks = np.zeros((size, 2, 2), np.int64)  # the sum, over those, of `entered` once each had
    alike = np.zeros((size, 2, 2), np.int64)  # the pairs of those
    all_alike = np.zeros((2, 2), np.int64)
    for row in range(len(centres)):
        tail, end = offsets[centres[row]], offsets[centres[row] + 1]
        for k in range(tail, end + 1):
            while tail < k and (k == end or min(time[tail], FOREVER - delta) + delta < time[k]):
                leaf, a = other[tail], out[tail]
                left[a] += 1
                held[leaf, a] -= 1
                for b in range(2):
                    ranks[leaf, a, b] -= left[b]
                    alike[leaf, a, b] -= held[leaf, b]
                    all_alike[a, b] -= held[leaf, b]
                tail += 1
            if k == end:
                break
            leaf, c = other[k], out[k]
            for a in range(2):
                for b in range(2):
                    code, both = 4 * a + 2 * b + c, alike[leaf, a, b]
                    opened = held[leaf, a] * entered[b] - ranks[leaf, a, b]
                    closed = ranks[leaf, b, a] - held[leaf, b] * (left[a] + (a == b))
                    counts[row, _JJK + code] += all_alike[a, b] - both
                    counts[row, _JKJ + code] += opened - both
                    counts[row, _JKK + code] += closed - both
                    counts[row, _TWO_VERTICES + code] += both
            entered[c] += 1
            for a in range(2):
                ranks[leaf, c, a] += entered[a]
                alike[leaf, a, c] += held[leaf, a]
                all_alike[a, c] += held[leaf, a]
            held[leaf, c] += 1
    return counts

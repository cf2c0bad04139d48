"""The rules of a view, applied to a list of events in the slowest and plainest way."""

import math
from typing import NamedTuple


class Event(NamedTuple):
    time: float  # -inf is "before all time"
    action: str  # add, delete or set
    src: object
    dst: object = None
    type: str | None = None
    value: int | None = None  # of the property "w"


class Model:
    def __init__(self, events, start=None, end=None, persistent=False, **only):
        self.start = -math.inf if start is None else start
        self.end = math.inf if end is None else end
        self.persistent, self.only = persistent, only
        types = only.get("edge_types")
        by_time = sorted((e for e in events if e.time < self.end), key=lambda e: e.time)
        self.events = [
            e
            for e in by_time
            if types is None
            or e.dst is None
            or e.type in types
            or (e.action, e.type) == ("delete", None)
        ]
        named = {v for e in self.events for v in (e.src, e.dst)} - {None}
        self.vertices = {v for v in named if self.holds(self.of_vertex(v)) and self.admits(v)}
        added = {e[2:5] for e in self.events if e.action == "add" and e.dst is not None}
        self.histories = {
            h for h in added if self.holds(self.of_edge(*h)) and {*h[:2]} <= self.vertices
        }
        self.edges = {pair for h in self.histories for pair in self.seen_as(*h[:2])}

    def seen_as(self, src, dst):
        if self.only.get("undirected"):
            return {(src, dst), (dst, src)}
        return {(dst, src) if self.only.get("reversed") else (src, dst)}

    def admits(self, v):
        kinds, ids = self.only.get("vertex_types"), self.only.get("subgraph")
        return (kinds is None or self.vertex_type(v) in kinds) and (ids is None or v in ids)

    def of_vertex(self, v):
        own = lambda e: e.action == "add" or (e.action == "delete" and e.dst is None)  # noqa: E731
        return [e for e in self.events if v in (e.src, e.dst) and own(e)]

    def of_edge(self, src, dst, kind):
        return [
            e
            for e in self.events
            if (e[2:4] == (src, dst) and (e.type == kind or (e.action, e.type) == ("delete", None)))
            or (e.action == "delete" and e.dst is None and e.src in (src, dst))
        ]

    def holds(self, history):
        if not self.persistent:
            return [e.action for e in history if e.time >= self.start][-1:] == ["add"]
        instants = [
            t for t in (self.start, *(e.time for e in history)) if self.start <= t < self.end
        ]
        return any([e.action for e in history if e.time <= t][-1:] == ["add"] for t in instants)

    def times(self, history, action):
        return [
            e.time
            for e in history
            if e.action == action and e.time >= self.start and e.time > -math.inf
        ]

    def vertex_type(self, v):
        return [None, *(e.type for e in self.events if e[2:4] == (v, None) and e.type)][-1]

    def settings(self, v):
        return [e for e in self.events if e[2:4] == (v, None) and e.value is not None]

    def additions(self, pair):
        """All of the edge's, also those before the range."""
        mine = {h for h in self.histories if pair in self.seen_as(*h[:2])}
        return [e for e in self.events if e.action == "add" and e[2:5] in mine]

    def weighed(self, pair):
        found = [e for e in self.additions(pair) if e.time >= self.start]
        for history in {e[2:5] for e in self.additions(pair)} if self.persistent else ():
            before = [e for e in self.of_edge(*history) if e.time < self.start][-1:]
            at_start = [e.action for e in self.of_edge(*history) if e.time == self.start]
            found += [e for e in before if e.action == "add" and "delete" not in at_start]
        return found

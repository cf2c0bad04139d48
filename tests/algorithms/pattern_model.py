"""Patterns by brute force: every assignment of events to a shape's edges is tried."""

import itertools
import math
from collections import defaultdict
from types import SimpleNamespace
from typing import NamedTuple

from actorgraph import Pattern


class Paid(NamedTuple):
    time: int | None
    src: object
    dst: object
    type: str | None
    x: float | None
    note: str | None
    number: int


class Edge(NamedTuple):
    name: str
    left: str
    right: str
    way: str
    types: tuple = ()
    lengths: tuple | None = None

    def __str__(self):
        arrow = {">": "-[{}]->", "<": "<-[{}]-", "-": "-[{}]-"}[self.way]
        types = ":" + "|".join(self.types) if self.types else ""
        walk = "{{{},{}}}".format(*self.lengths) if self.lengths else ""
        return f"({self.left}){arrow.format(self.name + types)}{walk}({self.right})"


class Rule(NamedTuple):
    """`where` has parts that Python can evaluate. One that meets a null does not hold."""

    edges: list
    within: int | None
    where: list
    ordered: bool
    strict: bool
    by: tuple | None = None
    least: int = 1

    def pattern(self, **more):
        if self.by:
            measures = {"n": "count()", "lefts": "distinct(a)", "notes": "distinct(p.note)"}
            measures |= {"total": "sum(p.x)", "top": "max(p.x)", "first": "min(p.time)"}
            more |= {"by": self.by, "measures": measures, "having": f"n >= {self.least}"}
        shape, where = ", ".join(map(str, self.edges)), " and ".join(self.where) or None
        return Pattern(
            shape,
            self.within,
            where,
            ordered=self.ordered,
            strict=self.strict,
            properties=["x"],
            **more,
        )


def walks(edge, events, start, length):
    if not length:
        yield [start], []
        return
    for event in events:
        ways = {">": [event[1:3]], "<": [event[2:0:-1]], "-": {event[1:3], event[2:0:-1]}}
        for near, far in ways[edge.way]:
            if near == start and event.type in (edge.types or [event.type]):
                for path, taken in walks(edge, events, far, length - 1):
                    yield [start, *path], [event, *taken]


def matches(rule, events, value_of):
    """Each is its vertices by name, and each edge's path and events."""
    ids, found = {id for event in events for id in event[1:3]}, [({}, {})]
    for edge in rule.edges:
        fewest, most = edge.lengths or (1, 1)
        found = [
            ({edge.left: path[0], edge.right: path[-1]} | named, taken | {edge.name: (path, some)})
            for named, taken in found
            for start in ([named[edge.left]] if edge.left in named else ids)
            for length in range(fewest, most + 1)
            for path, some in walks(edge, events, start, length)
            if ({edge.left: start} | named).get(edge.right, path[-1]) == path[-1]
        ]
        found = [match for match in found if is_allowed(rule, *match)]
    return [match for match in found if all(holds(part, *match, value_of) for part in rule.where)]


def events_of(match):
    return [event for _, some in match[1].values() for event in some]


def is_allowed(rule, named, taken):
    vertices = [*named.values(), *(id for path, _ in taken.values() for id in path[1:-1])]
    events = events_of((named, taken))
    times = [event.time for event in events]
    if len(set(vertices)) < len(vertices) or len(set(events)) < len(events):
        return False
    if None in times:
        return not rule.ordered and rule.within is None
    rises = all(a + rule.strict <= b for a, b in itertools.pairwise(times))
    return (rises or not rule.ordered) and (
        rule.within is None or max(times) - min(times) <= rule.within
    )


class Id(SimpleNamespace):
    def __lt__(self, other):
        return self.id < other.id


def holds(part, named, taken, value_of):
    latest = max(
        (e.time for e in events_of((named, taken)) if e.time is not None), default=math.inf
    )
    vertices = {name: Id(id=id, risk=value_of(id, latest)) for name, id in named.items()}
    for chosen in itertools.product(*(some for _, some in taken.values())):
        try:
            if not eval(part, vertices | dict(zip(taken, chosen, strict=True))):
                return False
        except (TypeError, ZeroDivisionError):
            return False
    return True


def columns(rule, match, names=None):
    row = {name: id for name, id in match[0].items() if names is None or name in names}
    for edge in (edge for edge in rule.edges if names is None or edge.name in names):
        path, some = match[1][edge.name]
        for key in ("time", "x"):
            values = [getattr(event, key) for event in some]
            row[f"{edge.name}_{key}"] = values if edge.lengths else values[0]
        row |= {f"{edge.name}_path": path} if edge.lengths else {}
    return row


def rows(rule, found, is_wanted=lambda match: True):
    """By a key that tells them apart. A group is wanted if one of its matches is."""
    if not rule.by:
        return {repr(match): columns(rule, match) for match in found if is_wanted(match)}
    by_value, groups = defaultdict(list), {}
    for match in found:
        value = tuple(match[0][n] if n in match[0] else match[1][n][1][0] for n in rule.by)
        by_value[value].append(match)
    for value, some in by_value.items():
        for end in {max(event.time for event in events_of(match)) for match in some}:
            held = [
                m for m in some if all(end - rule.within <= e.time <= end for e in events_of(m))
            ]
            if len(held) >= rule.least and any(map(is_wanted, held)):
                groups[value, end] = columns(rule, held[0], rule.by) | measured(held, end)
    return groups


def measured(held, end):
    paid = {event for match in held for event in match[1]["p"][1]}
    amounts = [event.x for event in paid if event.x is not None]
    events = sorted(
        {event for match in held for event in events_of(match)}, key=lambda e: (*e[:3], e.number)
    )
    return {
        "time": end,
        "n": len(held),
        "lefts": len({match[0]["a"] for match in held}),
        "notes": len({event.note for event in paid} - {None}),
        "total": math.fsum(amounts),
        "top": max(amounts, default=None),
        "first": min(event.time for event in paid),
        "events": [{"time": e.time, "src": e.src, "dst": e.dst, "x": e.x} for e in events[-100:]],
    }


def random_rule(chance, grouped):
    names, edges = ["a"], []
    for name in "pqr"[: chance.choice([1, 2, 2, 3])]:
        left = chance.choice(names)
        right = chance.choice(names) if chance.random() < 0.25 else "abcd"[len(names)]
        names += [right] * (right not in names)
        types = chance.choice([(), (), (), ("x",), ("x", "y")])
        lengths = (
            chance.choice([(1, 2), (2, 2), (1, 3)])
            if chance.random() < 0.2 and len(edges) < 2
            else None
        )
        edges.append(Edge(name, left, right, chance.choice(">><-"), types, lengths))
    e, f, v = chance.choice(edges).name, chance.choice(edges).name, chance.choice(names)
    parts = [
        f"0.5 * {e}.x <= {f}.x",
        f"{e}.time % 3 < 2",
        f"{e}.note in ['hi', 'b']",
        f"a < {names[-1]}",
    ]
    parts += [
        f"{v}.risk > 1",
        f"{e}.x ** 2 > 1",
        f"{e}.type == 'x'",
        f"{e}.note is None",
        f"{f}.time / {e}.x > 1",
    ]
    where, within = (
        chance.sample(parts, chance.choice([0, 0, 1, 2])),
        chance.choice([0, 2, 5, 5, *[None] * (not grouped)]),
    )
    single = [edge.name for edge in edges if not edge.lengths]
    by = (
        tuple(chance.sample(names + single, chance.randint(1, min(2, len(names)))))
        if grouped
        else None
    )
    return Rule(
        edges,
        within,
        where,
        chance.random() < 0.6,
        chance.random() < 0.5,
        by,
        chance.choice([1, 2]),
    )

"""A pattern's arguments, read and checked as far as that needs no graph."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from actorgraph.errors import InputError
from actorgraph.temporal.conditions.condition import Condition
from actorgraph.temporal.values.clock import NEVER, Clock
from actorgraph.temporal.values.duration import read_duration
from actorgraph.temporal.values.properties import VERTEX_TYPE

from . import shape as shapes
from .shape import EdgeVariable

RESERVED = "timestamp", "start", "end", "time", "events", "alert_id"
_MEASURE = re.compile(r"\s*(count|distinct|sum|min|max)\s*\(\s*(.*?)\s*\)\s*", re.DOTALL)


class Name(NamedTuple):
    """`p.amount`. A variable by itself has no `key`."""

    vertex: int | None  # its slot
    edge: EdgeVariable | None
    key: str | None


class Measure(NamedTuple):
    function: str
    name: str  # empty for `count()`


def clock_of(duration: Any) -> Clock:
    return Clock.TICKS if isinstance(duration, Integral | None) else Clock.DATES


def length_of(duration: Any, clock: Clock, what: str) -> int:
    extent = read_duration(duration, clock, allow_zero=True)
    if extent.months:
        raise InputError(f"Pattern: {what} has no fixed length: {duration!r}. Give it in days.")
    return min(extent.units, NEVER - 1)


class Rule:
    def __init__(
        self,
        shape: str,
        within: Any,
        where: str | None,
        values: Mapping[str, Any],
        ordered: bool,
        strict: bool,
        properties: Sequence[str],
        by: Sequence[str] | None,
        measures: Mapping[str, str] | None,
        having: str | None,
        count: bool,
        limit: int,
    ) -> None:
        self.shape, self.within = shapes.parse(shape), within
        self.ordered, self.strict, self.count, self.limit = ordered, strict, count, limit
        self.properties = list(dict.fromkeys(properties))
        self.variables: dict[str, Name] = {
            **{v.name: Name(k, None, None) for k, v in enumerate(self.shape.vertices) if v.name},
            **{e.name: Name(None, e, None) for e in self.shape.edges if e.name},
        }
        self.where, self.having = (
            None if text is None else Condition.of(text, values, dotted=True)
            for text in (where, having)
        )
        self.by = None if by is None else list(dict.fromkeys(by))
        self.measures = {name: self._measure(name, text) for name, text in (measures or {}).items()}
        self._check_groups()
        for name in _names_in(self.where):
            self._check_value(name, "where")
        for name in _names_in(self.having) - {"time", *self.measures}:
            if name.partition(".")[0] not in (self.by or ()):
                raise InputError(
                    f"having names {name!r}. It can use the measures, time, and the variables in "
                    f"by: {', '.join([*self.measures, 'time', *(self.by or ())])}."
                )
            self._check_value(name, "having")
        self.names = _names_in(self.where) | _names_in(self.having) - {"time", *self.measures}
        self.names |= {m.name for m in self.measures.values() if "." in m.name}
        self._check_columns()

    def name(self, text: str) -> Name:
        if text[1:].isdigit() and text.startswith("#"):  # the type of the vertex in that slot
            return Name(min(int(text[1:]), len(self.shape.vertices) - 1), None, VERTEX_TYPE)
        variable, dot, key = text.partition(".")
        if variable not in self.variables:
            raise InputError(
                f"{variable!r} is not a variable of the shape. Text needs quotes. "
                f"Its variables are {', '.join(self.variables) or 'all unnamed'}."
            )
        return self.variables[variable]._replace(key=key if dot else None)

    def anchor(self, text: str) -> int:
        """The slot of a variable that `at` may fix."""
        name = self.variables.get(text)
        if name is None or name.vertex is None or (self.by and text not in self.by):
            known = [n for n in self.shown if self.variables[n].vertex is not None]
            raise InputError(f"at cannot fix {text!r}. It can fix: {', '.join(known) or 'none'}.")
        return name.vertex

    def check_within(self) -> None:
        """Whether it suits a graph's clock shows only when it is put to one."""
        if self.within is not None:
            length_of(self.within, clock_of(self.within), "within")

    def too_many(self, what: str = "matches") -> InputError:
        return InputError(
            f"Pattern: there are more than {self.limit:,} {what}, which is the limit. Narrow "
            "within, where or the view; or raise limit, or pass count=True."
        )

    def _check_value(self, text: str, place: str) -> None:
        if (name := self.name(text)).edge and name.key is None:
            raise InputError(
                f"{place} names the edge {text}. Name a value of it, as in {text}.time."
            )

    def _measure(self, label: str, text: object) -> Measure:
        found = _MEASURE.fullmatch(text) if isinstance(text, str) and len(text) < 1000 else None
        if found is None or (found[1] == "count") != (not found[2]):
            raise InputError(
                f"cannot read the measure {label!r}: expected count(), or distinct, sum, min or "
                f"max of a name, as in sum(p.amount), not {text!r}."
            )
        measure = Measure(found[1], found[2].replace("`", ""))
        if measure.function == "distinct":
            self.name(measure.name)
        elif measure.name:
            self._check_value(measure.name, f"the measure {label!r}")
        return measure

    def _check_groups(self) -> None:
        if self.by is None:
            if self.measures or self.having:
                raise InputError("Pattern: measures and having are those of groups. Give by too.")
            return
        if self.within is None or not self.by:
            raise InputError("Pattern: by needs within, and at least one variable.")
        for text in self.by:
            name = self.name(text)
            if name.key is not None or (name.edge and name.edge.is_walk):
                raise InputError(f"Pattern: by takes vertices and single edges, and not {text}.")
        for label in self.measures.keys() & self.variables.keys():
            raise InputError(f"Pattern: {label!r} is a measure and a variable. Rename one.")

    @property
    def shown(self) -> list[str]:
        """The variables that have columns."""
        return [name for name in self.variables if self.by is None or name in self.by]

    def _check_columns(self) -> None:
        columns = list(self.measures)
        for text in self.shown:
            edge = self.variables[text].edge
            ends = ["time", *self.properties, *["path"] * edge.is_walk] if edge else []
            columns += [f"{text}_{end}" for end in ends] or [text]
        for k, column in enumerate(columns):
            if column in (*RESERVED, *columns[:k]):
                how = "is reserved" if column in RESERVED else "would be there twice"
                raise InputError(f"Pattern: the column {column!r} {how}. Choose another name.")
        for key in {"time", "src", "dst"} & {*self.properties} if self.by else ():
            raise InputError(f"Pattern: a group's events would have {key!r} twice.")


def _names_in(condition: Condition | None) -> set[str]:
    nodes = ast.walk(condition.tree) if condition and condition.tree else ()
    return {node.id for node in nodes if isinstance(node, ast.Name)}

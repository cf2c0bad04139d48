"""A shape in time, as one rule for the history, for a handler and for a stream."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import pyarrow as pa

from actorgraph.algorithm import Algorithm, question
from actorgraph.errors import InputError
from actorgraph.index.event_index import EventIndex
from actorgraph.patterns import history, nearby, supposed
from actorgraph.patterns.plans import Plans
from actorgraph.patterns.rule import Rule
from actorgraph.program.part import Part
from actorgraph.program.typed.annotations import Duration, Time, VertexRef
from actorgraph.results.result import Result
from actorgraph.table import Table
from actorgraph.temporal.values.given_collection import copied, is_collection
from actorgraph.view import View


def _names(given: Any) -> Any:
    return (
        (given,)
        if isinstance(given, str)
        else tuple(given)
        if isinstance(given, Iterable)
        else given
    )


def _copied(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    return {
        k: copied(v) if is_collection(v) and not isinstance(v, dict) else v
        for k, v in given.items()
    }


def _is(expected: str, *kinds: Any) -> Any:
    def validate(_: Any, field: Any, value: Any) -> None:
        names = value if isinstance(value, tuple | dict) else ()
        is_wrong = not isinstance(value, kinds) or (
            kinds == (int,) and (value < 0 or value is True)
        )  # type: ignore[operator]
        if is_wrong or not all(isinstance(name, str) for name in names):
            raise InputError(f"Pattern: {field.name} must be {expected}, not {value!r}.")

    return validate


_NONE = type(None)
_CONDITION, _FLAG = _is("a condition as text", str, _NONE), _is("True or False", bool)


@attrs.frozen
class Pattern(Algorithm):
    """Find a shape in time, such as money that is passed on within an hour.

    A match gives different vertices to the vertex variables, and different events to the edge
    variables. Its row has each named vertex's id, and for each named edge `p_time` and a column
    such as `p_amount` for each of `properties`. `view.watch` gives new matches as they come.

    Args:
        shape: Paths as in GQL and Cypher, such as "(a)-[p:pays]->(m)-[q]->{1,3}(b:bank)".
        within: The most time from a match's earliest event to its latest.
        where: A condition on names such as `p.amount`, `p.time`, `p.type`, `a` and `a.country`.
        values: What each `@name` in a condition stands for.
        ordered: Whether the events' times must rise from left to right.
        strict: Whether an event must then be later than the one before, rather than no earlier.
        properties: Those of the edges, to give as columns.
        by: Variables. The rows are then groups: the matches of one value, within the time before
            the end of each.
        measures: A group's columns, such as {"senders": "distinct(a)", "paid": "sum(p.amount)"}.
        having: A condition on a group's measures, its `time` and the variables in `by`.
        count: Whether to give one row instead, with the number of rows as `matches`.
        limit: More rows than this in one window is an `InputError`.

    Example:
        >>> for time, src, dst, amount in [(1, "ann", "mule", 100), (3, "mule", "bob", 95)]:
        ...     await graph.add_edge(time, src, dst, {"amount": amount})
        >>> passed_on = Pattern("(a)-[p]->(m)-[q]->(b)", 5, "q.amount >= 0.9 * p.amount")
        >>> [(row["m"], row["q_time"]) for row in await graph.execute(passed_on)]
        [('mule', 3)]
    """

    shape: str
    within: Duration | None = None
    where: str | None = attrs.field(default=None, validator=_CONDITION)
    values: Mapping[str, Any] | None = attrs.field(
        default=None,
        kw_only=True,
        converter=_copied,
        validator=_is("a dict", dict, _NONE),
        hash=False,
    )
    ordered: bool = attrs.field(default=True, kw_only=True, validator=_FLAG)
    strict: bool = attrs.field(default=True, kw_only=True, validator=_FLAG)
    properties: tuple[str, ...] = attrs.field(
        default=(), kw_only=True, converter=_names, validator=_is("a list of names", tuple)
    )
    by: tuple[str, ...] | None = attrs.field(
        default=None, kw_only=True, converter=_names, validator=_is("a list of names", tuple, _NONE)
    )
    measures: Mapping[str, str] | None = attrs.field(
        default=None,
        kw_only=True,
        converter=_copied,
        validator=_is("a dict", dict, _NONE),
        hash=False,
    )
    having: str | None = attrs.field(default=None, kw_only=True, validator=_CONDITION)
    count: bool = attrs.field(default=False, kw_only=True, validator=_FLAG)
    limit: int = attrs.field(
        default=1_000_000, kw_only=True, validator=_is("a whole number from 0", int)
    )

    def __attrs_post_init__(self) -> None:
        self._plans.rule.check_within()

    @functools.cached_property
    def _plans(self) -> Plans:
        arguments: Any = {field.name: getattr(self, field.name) for field in attrs.fields(Pattern)}
        rule = Rule(**arguments | {"values": self.values or {}})
        return Plans(rule, (self.shape, self.where, self.by, self.having))

    def tabularise(self, graph: View) -> Table:
        return graph.partition_select(self._matches)

    async def _matches(self, part: Part) -> pa.Table:
        return await history.rows_of(part, self._plans.of(part._arrays.frame.snapshot.schema))

    @question
    async def at(self, view: View, /, **vertices: VertexRef) -> Result:
        """Give the rows in which some variables are these ids, at the cost of what it visits.

        Args:
            view: A graph or a view.
            **vertices: At least one. With groups, they are among `by`. An unknown id gives no row.

        Example:
            >>> await graph.add_edge(1, "ann", "mule")
            >>> await graph.add_edge(3, "mule", "bob")
            >>> [row["b"] for row in await Pattern("(a)-[p]->(m)-[q]->(b)").at(graph, m="mule")]
            ['bob']
        """
        plans = self._plans
        ids = {plans.rule.anchor(name): id for name, id in vertices.items()}
        if not ids:
            raise InputError("at takes the id of a variable, as in m='acct-17'. Or use execute.")

        def rows(index: EventIndex) -> pa.Table:
            plan = plans.of(index._schema)  # type: ignore[arg-type]
            found = nearby.through(plan, ids, index)
            return nearby.nothing(plan, index) if found is None else found

        return await view.ask(rows, plans.keys, large=not plans.known)

    @question
    async def completed_by(
        self,
        view: View,
        time: Time | None,
        src: VertexRef,
        dst: VertexRef,
        properties: Mapping[str, Any] | None = None,
        edge_type: str | None = None,
    ) -> Result:
        """Give the matches that an event would be in, or the groups that would hold one of them.

        It writes nothing, and costs what it visits.

        Args:
            view: A graph, a window, or a filter of edges.
            time: As for `add_edge`, like the rest.
            src: The event's source, which need not be known.
            dst: Its target, likewise.
            properties: Its values.
            edge_type: Its type.

        Example:
            >>> await graph.add_edge(1, "ann", "mule")
            >>> passed_on = Pattern("(a)-[p]->(m)-[q]->(b)", within=5)
            >>> [row["a"] for row in await passed_on.completed_by(graph, 3, "mule", "bob")]
            ['ann']
        """
        plans, selection = self._plans, view._direct() or supposed.selection_of(view._plan())

        def rows(index: EventIndex) -> pa.Table:
            schema, event = supposed.read(index._schema, time, src, dst, properties, edge_type)
            plan, shown = plans.of(schema), supposed.as_shown(event, selection, schema)
            found = shown and nearby.completed_by(plan, shown, index)
            return nearby.nothing(plan, index) if found is None else found

        return await view.ask(rows, plans.keys, large=not plans.known)

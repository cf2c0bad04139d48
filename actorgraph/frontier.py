"""Frontier programs, in the manner of Ligra and FLASH."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Sequence
from typing import Any, ClassVar, TypeVar

import attrs
import pyarrow as pa

from actorgraph.algorithm import Algorithm
from actorgraph.errors import Error, InputError, ProgramError
from actorgraph.program import routine as roles
from actorgraph.program.global_state import GlobalState, totals_of
from actorgraph.program.routine import Role, Routine
from actorgraph.program.typed.annotations import StateField, state_fields
from actorgraph.query import stages
from actorgraph.query.pending import Pending
from actorgraph.query.subset import VertexSubset, slots_of
from actorgraph.runtime.coordinator.interpreter import Interpreter
from actorgraph.runtime.coordinator.neighbourhoods import Neighbourhoods
from actorgraph.runtime.worker import frontier_calls
from actorgraph.table import Table
from actorgraph.temporal.kernels.arrays import Int32s
from actorgraph.temporal.values.id_set import checked_ids
from actorgraph.temporal.values.ids import Id
from actorgraph.temporal.values.python_values import to_python
from actorgraph.temporal.views.topology import DIRECTIONS, Direction
from actorgraph.view import View
from actorgraph.view_calls import Function

T = TypeVar("T")

_REMEMBERED = 32  # routines that partitions keep ready; a lambda made in a loop is a new one


class _OutOfSteps(BaseException):
    """`max_supersteps` ends the program wherever it is."""


class FrontierGraph:
    """The `graph` that `FrontierAlgorithm.run` gets: one window of the view.

    Await each of its calls before you make the next.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> class Show(FrontierAlgorithm):
        ...     async def run(self, graph):
        ...         print(len(graph.vertices))
        >>> result = await graph.execute(Show())
        2
    """

    def __init__(
        self, ran: Interpreter, fields: tuple[StateField, ...], members: Sequence[Int32s]
    ) -> None:
        self._ran, self._fields, self._members = ran, fields, members
        self._progress = ran.windows[0]
        self._routines: dict[tuple[Any, str], tuple[int, Routine]] = {}
        self._made = 0  # calls of vertex_map and edge_map
        self._last: Pending[Any] | None = None

    @property
    def vertices(self) -> VertexSubset:
        """All the vertices of the window."""
        return VertexSubset(self, self._members)

    @property
    def state(self) -> GlobalState:
        """Global state, to read. `vertex_map`'s functions get it as a second argument."""
        return self._progress.state()

    def set_global_state(self, f: Callable[[GlobalState], Any]) -> None:
        """Make accumulators and constants, as `View.set_global_state` does.

        Args:
            f: A function of the `GlobalState`. It is called at once.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> class Show(FrontierAlgorithm):
            ...     async def run(self, graph):
            ...         graph.set_global_state(lambda state: state.new_constant("limit", 3))
            ...         print(graph.state["limit"].value)
            >>> result = await graph.execute(Show())
            3
        """
        state = self._progress.state(may_declare=True)
        f(state)
        self._progress.totals = totals_of(state)

    def subset(self, ids: Iterable[Id]) -> Awaitable[VertexSubset]:
        """Make a subset of those of some vertices that are in this window.

        Args:
            ids: A collection of ids. One that the graph has never held is an `InputError`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> class Show(FrontierAlgorithm):
            ...     async def run(self, graph):
            ...         print(await graph.subset(["a"]))
            >>> result = await graph.execute(Show())
            <VertexSubset of 1>
        """
        wanted, crew = checked_ids(ids, "subset"), self._ran.crew

        async def find() -> VertexSubset:
            kind = self._ran.job.summary.schema.ids
            await Neighbourhoods(kind).require(crew, wanted)
            found = await crew.ask_all(frontier_calls.subset_of, wanted if kind else ())
            return VertexSubset(self, found)

        return self._call(find, "graph.subset(...)")

    def ids(self, subset: VertexSubset) -> Awaitable[list[Id]]:
        """List the ids of a subset's members, ascending.

        Args:
            subset: One of this window.

        Example:
            >>> await graph.add_edge(1, "b", "a")
            >>> class Show(FrontierAlgorithm):
            ...     async def run(self, graph):
            ...         print(await graph.ids(graph.vertices))
            >>> result = await graph.execute(Show())
            ['a', 'b']
        """
        slots, crew = slots_of(subset, self), self._ran.crew

        async def find() -> list[Id]:
            parts = await crew.ask_each(frontier_calls.ids_of, lambda k: (slots[k],))
            return await crew.run(lambda: to_python(pa.concat_arrays(parts).sort()))

        return self._call(find, "graph.ids(...)")

    def vertex_map(
        self, subset: VertexSubset, filter: Function | None = None, map: Function | None = None
    ) -> Awaitable[VertexSubset]:
        """Give the members of a subset that pass a test, and call a function on each of them.

        Args:
            subset: The vertices to look at.
            filter: A function of a vertex, which only reads. By default, all pass.
            map: A function of a vertex, which may set its state.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "c", "b")
            >>> class Show(FrontierAlgorithm):
            ...     async def run(self, graph):
            ...         hubs = await graph.vertex_map(graph.vertices, filter=lambda v: v.degree > 1)
            ...         print(await graph.ids(hubs))
            >>> result = await graph.execute(Show())
            ['b']
        """
        functions = [(filter, roles.VERTEX_TEST), (map, roles.VERTEX_MAP)]
        return self._map("vertex_map", subset, functions)

    def edge_map(
        self,
        subset: VertexSubset,
        edges: Direction = "out",
        filter: Function | None = None,
        map: Function | None = None,
        cond: Function | None = None,
        reduce: Function | None = None,
    ) -> Awaitable[VertexSubset]:
        """Follow the edges s → d that leave a subset, and give the vertices d that they reach.

        All the functions but `reduce` see the state from before the call, and only read. One `d` is
        reduced in the order of the ids of `s`.

        Args:
            subset: The vertices s.
            edges: "out", "in" or "both". With "both", a neighbour joined both ways is reached once.
            filter: `filter(s, d)` says whether to follow an edge. It may take the edge as well.
            map: `map(s, d)` gives the value to carry along it, and may take the edge too. It is
                required.
            cond: `cond(d)` says whether a vertex may be reached.
            reduce: `reduce(value, d)` is called for each value, and may set the state of `d`. It is
                required.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "b", "c")
            >>> class Show(FrontierAlgorithm):
            ...     async def run(self, graph):
            ...         reached = await graph.edge_map(
            ...             graph.vertices, map=lambda s, d: 1, reduce=lambda value, d: None
            ...         )
            ...         print(await graph.ids(reached))
            >>> result = await graph.execute(Show())
            ['b', 'c']
        """
        if edges not in DIRECTIONS:
            raise InputError(f"edges is 'out', 'in' or 'both', not {edges!r}.")
        if map is None or reduce is None:
            raise InputError("edge_map needs map=lambda s, d: value, and reduce=f(value, d).")
        sorts = roles.PAIR_TEST, roles.PAIR_MAP, roles.VERTEX_TEST, roles.REDUCE
        functions = list(zip((filter, map, cond, reduce), sorts, strict=True))
        return self._map("edge_map", subset, functions, edges)

    def _map(
        self, name: str, subset: VertexSubset, functions: list[tuple[Any, Role]], *more: Any
    ) -> Awaitable[VertexSubset]:
        slots, ran = slots_of(subset, self), self._ran
        routines = [None if f is None else self._routine(f, role) for f, role in functions]

        async def run() -> VertexSubset:
            progress, self._made = self._progress, self._made + 1
            if self._made <= len(ran.calls):  # the checkpoint's state has this call behind it
                reached, progress.totals = ran.calls[self._made - 1]
                return VertexSubset(self, reached)
            if ran.is_exhausted(progress):
                raise _OutOfSteps
            moment = progress.moment()

            def arguments(k: int) -> tuple[Any, ...]:
                names = [found and ran.crew.named(found[1], k, found[0]) for found in routines]
                return slots[k], names, moment, *more

            parts = await ran.crew.ask_each(getattr(frontier_calls, name), arguments)
            progress.end_step([partials for _, partials in parts])
            reached = [found for found, _ in parts]
            if ran.job.limits.checkpoint_every is not None:
                ran.calls.append((reached, progress.totals))
                await ran.checkpoint_if_due()
            return VertexSubset(self, reached)

        return self._call(run, f"graph.{name}(...)")

    def _routine(self, function: Any, role: Role) -> tuple[int, Routine]:
        key = function, role.name
        found = self._routines.pop(key, None)
        if found is None:
            number = -1 - len(self._routines)
            if len(self._routines) == _REMEMBERED:
                number = self._routines.pop(next(iter(self._routines)))[0]
            found = number, attrs.evolve(Routine.of(function, role), declared=self._fields)
        self._routines[key] = found
        return found

    def _call(self, run: Callable[[], Coroutine[Any, Any, T]], call: str) -> Pending[T]:
        """Calls run in the order written, so the one before must have been awaited by now."""
        self._require_awaited()
        self._last = Pending(run(), call)
        return self._last

    def _require_awaited(self) -> None:
        if self._last is not None:
            self._last.require_started()


class FrontierAlgorithm(Algorithm):
    """An algorithm whose loop you write yourself, over sets of vertices. Override `run`.

    Attributes:
        state: An attrs class. Its fields are the vertex state, and become the table's columns.

    Example:
        >>> import attrs
        >>> @attrs.define
        ... class Mark:
        ...     is_sink: bool = False
        >>> class Sinks(FrontierAlgorithm):
        ...     state = Mark
        ...     async def run(self, graph):
        ...         ends = await graph.vertex_map(graph.vertices, lambda v: v.out_degree == 0)
        ...         await graph.vertex_map(ends, map=lambda v: v.set_state("is_sink", True))
        >>> await graph.add_edge(1, "a", "b")
        >>> (await graph.execute(Sinks())).to_dict("is_sink")
        {'a': False, 'b': True}
    """

    __slots__ = ()
    state: ClassVar[type | None] = None

    async def run(self, graph: FrontierGraph) -> None:
        """The program, for one window. It runs on the loop: keep the work in the graph's calls.

        After a failure it is run again from the top, and given the answers that it had before.

        Args:
            graph: The window.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> class Show(FrontierAlgorithm):
            ...     async def run(self, graph):
            ...         print(graph.vertices)
            >>> result = await graph.execute(Show())
            <VertexSubset of 2>
        """

    def apply(self, graph: View) -> View:
        if not inspect.iscoroutinefunction(self.run):
            raise ProgramError(
                f"write {type(self).__name__}.run with async def, and await its calls."
            )
        stage = stages.Frontier(functools.partial(_run, self))
        return graph._then(stage, "", lambda: None)  # no call of a view makes it again

    def tabularise(self, graph: View) -> Table:
        names = (field.name for field in state_fields(self.state))
        return graph.select("id", *(name for name in names if not name.startswith("_")))


async def _run(algorithm: FrontierAlgorithm, ran: Interpreter) -> None:
    fields = state_fields(algorithm.state)
    graph = FrontierGraph(ran, fields, await ran.crew.ask_all(frontier_calls.begin, fields))
    try:
        await algorithm.run(graph)
        graph._require_awaited()
    except _OutOfSteps:
        graph._progress.converged = False
    except Error:
        raise
    except Exception as error:
        where = f"{type(algorithm).__name__}.run failed in step {graph._progress.superstep}"
        raise ProgramError(f"{where}: {type(error).__name__}: {error}") from error
    await ran.crew.ask_all(frontier_calls.end, fields)

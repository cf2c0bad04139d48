"""Algorithms, and chains of them."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import attrs

from actorgraph.errors import InputError
from actorgraph.query.query import checked_algorithm
from actorgraph.table import Table
from actorgraph.view import View

M = TypeVar("M", bound=Callable[..., Any])


class Algorithm:
    """The base of every algorithm. Override `apply` with its steps and `tabularise` with its rows.

    `a >> b` is `Chain(a, b)`. Make it a frozen attrs class if it has parameters: compiled methods
    can then read them, and the command line and the daemon can set them.

    Example:
        >>> class Sources(Algorithm):
        ...     def apply(self, graph):
        ...         return graph.step(lambda v: v.set_state("is_source", v.in_degree == 0))
        >>> await graph.add_edge(1, "a", "b")
        >>> (await graph.execute(Sources())).to_dict("is_source")
        {'a': True, 'b': False}
    """

    __slots__ = ()

    def apply(self, graph: View) -> View:
        """Add the algorithm's steps to a view, and return that. By default there are none.

        It only describes the work, so it is a plain `def`, and may be called more than once.

        Args:
            graph: The view, or one window of a sweep.

        Example:
            >>> class Connected(Algorithm):
            ...     def apply(self, graph):
            ...         return graph.vertex_filter(lambda v: v.degree > 0)
            >>> await graph.add_vertex(1, "alone")
            >>> await graph.transform(Connected()).count_vertices()
            0
        """
        return graph

    def __call__(self, graph: View) -> View:
        return self.apply(graph)

    def tabularise(self, graph: View) -> Table:
        """Make the algorithm's table. By default, it has each vertex's id and state.

        Args:
            graph: The view, after the steps of `apply`.

        Example:
            >>> class Size(Algorithm):
            ...     def tabularise(self, graph):
            ...         return graph.global_select(lambda state: {"size": state.vertex_count})
            >>> (await graph.execute(Size()))[0]["size"]
            0
        """
        return graph.select()

    def execute_directly(self, graph: View) -> Table | None:
        """Give the rows of `apply` and `tabularise` in a quicker way, or by default None.

        `execute` asks for it first. `transform` and a chain do not, since they need the state.

        Args:
            graph: The view, or one window of a sweep.

        Example:
            >>> class Knows(Algorithm):
            ...     def execute_directly(self, graph):
            ...         return graph.index_select(lambda index: {"ann": [index.holds("ann")]})
            >>> (await graph.execute(Knows()))[0]["ann"]
            False
        """
        return None

    def __rshift__(self, other: Algorithm) -> Chain:
        return Chain(self, other)


def question(method: M) -> M:
    """Mark an algorithm's async method of `(self, view, ...)` as one that runs beside the graph.

    With a blocking view it then needs no `await`. With a daemon's, it is one request, which the
    daemon answers if the algorithm is installed there.

    Args:
        method: It gives plain values, a `Row` or a `Result`.

    Example:
        >>> class Known(Algorithm):
        ...     @question
        ...     async def has(self, view, id):
        ...         return await view.ask(lambda index: index.holds(id))
        >>> await Known().has(graph, "ann")
        False
    """

    @functools.wraps(method)
    def asked(self: Any, /, *args: Any, **keywords: Any) -> Any:
        view = args[0] if args else keywords.pop("view", None)
        if not hasattr(view, "_question"):
            raise InputError(f"{method.__qualname__} takes a graph or a view, not {view!r}.")
        return view._question(method, self, args[1:], keywords)

    asked.is_question = True  # type: ignore[attr-defined]
    return cast(M, asked)


@attrs.frozen
class Identity(Algorithm):
    """The algorithm that changes nothing and gives no rows.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> len(await graph.execute(Identity()))
        0
    """

    def tabularise(self, graph: View) -> Table:
        return graph.global_select(_no_row)


def _no_row(state: object) -> None:
    return None


@attrs.frozen(init=False)
class Chain(Algorithm):
    """Algorithms that run one after another. `a >> b` makes one.

    Vertex state and filters carry over, and messages do not. The last one makes the table.

    Args:
        *algorithms: In order. With none, it is `Identity()`.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> both = Chain(Degree(), ConnectedComponents(), VertexList(["degree", "component"]))
        >>> (await graph.execute(both)).columns
        ['timestamp', 'id', 'degree', 'component']
    """

    algorithms: tuple[Algorithm, ...]

    def __init__(self, *algorithms: Algorithm) -> None:
        links = [
            a.algorithms if isinstance(a, Chain) else [checked_algorithm(a)] for a in algorithms
        ]
        object.__setattr__(self, "algorithms", tuple(a for link in links for a in link))

    def apply(self, graph: View) -> View:
        for place, algorithm in enumerate(self.algorithms):
            graph = (graph.clear_messages() if place else graph).transform(algorithm)
        return graph

    def tabularise(self, graph: View) -> Table:
        return (self.algorithms[-1] if self.algorithms else Identity()).tabularise(graph)

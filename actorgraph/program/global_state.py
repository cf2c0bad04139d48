"""Global state: values that every vertex can read and add to."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from actorgraph.errors import Error, InputError, ProgramError

NOTHING: Any = attrs.NOTHING

_NONE_YET = {"min": math.inf, "max": -math.inf}
_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "sum": operator.add,
    "min": min,
    "max": max,
    "product": operator.mul,
    "all": lambda a, b: bool(a and b),
    "any": lambda a, b: bool(a or b),
    "histogram": lambda a, b: [x + y for x, y in zip(a, b, strict=True)],
}


@attrs.define
class Total:
    """One named value, and the rule by which a step's additions make the next.

    Nothing changes one. It is not frozen, as a sweep makes thousands, and that would be slower.
    """

    rule: str
    initial: Any
    value: Any
    retain: bool = False
    custom: Callable[[Any, Any], Any] | None = None
    bounds: tuple[float, float] = (0.0, 0.0)

    def join(self, a: Any, b: Any) -> Any:
        # An infinite start stands for "none yet", also before text, dates and tuples.
        if a is NOTHING or (type(a) is float and a == _NONE_YET.get(self.rule)):
            return b
        return (self.custom or _OPERATIONS[self.rule])(a, b)

    def add(self, partial: Any, value: Any) -> Any:
        if self.rule != "histogram":
            if self.rule == "constant":
                raise ProgramError("a constant cannot be added to. Make it with new_sum instead.")
            # A user's operation may change its first argument in place.
            first = self.custom and partial is NOTHING
            return copy.deepcopy(value) if first else self.join(partial, value)
        counts = [0] * len(self.initial) if partial is NOTHING else partial
        (low, high), bins = self.bounds, len(counts)
        if not math.isnan(value):
            counts[int(min(max((value - low) * bins / (high - low), 0), bins - 1))] += 1
        return counts

    def add_all(self, partial: Any, values: np.ndarray) -> Any:
        if self.rule == "histogram" and len(values):
            (low, high), bins = self.bounds, len(self.initial)
            places = ((values[~np.isnan(values)] - low) * bins / (high - low)).clip(0, bins - 1)
            return self.join(partial, np.bincount(places.astype(int), minlength=bins).tolist())
        for value in values:
            partial = self.add(partial, value.item())
        return partial

    def after_step(self, partials: Iterable[Any]) -> Total:
        if self.rule == "constant":
            return self
        value = self.value if self.retain else self.initial
        value = copy.deepcopy(value) if self.custom else value
        for partial in partials:
            value = self.join(value, partial)
        return self.with_value(value)

    def with_value(self, value: Any) -> Total:
        return Total(self.rule, self.initial, value, self.retain, self.custom, self.bounds)


class Accumulator:
    """`state[name]`. Add to it with `+=`; `value` is the total of the last finished step."""

    __slots__ = ("_partial", "_total")

    def __init__(self, total: Total) -> None:
        self._total = total
        self._partial: Any = NOTHING

    @property
    def value(self) -> Any:
        return self._total.value

    def __iadd__(self, value: Any) -> Self:
        self._partial = self._total.add(self._partial, value)
        return self

    def __repr__(self) -> str:
        return f"<{self._total.rule} with value {self.value!r}>"


class GlobalState:
    """Named values that every vertex can read and add to: the `state` that a function takes.

    Make each in `set_global_state`, with one of the `new_*` calls. In a step, `state[name] += x`
    adds to it, and `state[name].value` is the total of the last finished step. Each step starts
    from the initial value again, unless it was made with `retain=True`.

    Attributes:
        vertex_count: The number of vertices in the view.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(1, "a", "c")
        >>> def add(v, state):
        ...     state["ends"] += v.degree
        >>> summed = graph.set_global_state(lambda state: state.new_sum("ends")).step(add)
        >>> mean = summed.global_select(lambda s: {"mean": s["ends"].value / s.vertex_count})
        >>> round((await mean)[0]["mean"], 2)
        1.33
    """

    def __init__(self, totals: dict[str, Total], vertex_count: int, *, may_declare: bool) -> None:
        self.vertex_count = vertex_count
        self._accumulators = {name: Accumulator(total) for name, total in totals.items()}
        self._may_declare = may_declare

    def __getitem__(self, name: str) -> Accumulator:
        try:
            return self._accumulators[name]
        except KeyError:
            raise ProgramError(no_such_total(name, self._accumulators)) from None

    def __setitem__(self, name: str, accumulator: Accumulator) -> None:
        if accumulator is not self[name]:
            raise ProgramError(
                f"cannot assign to state[{name!r}]. Add to it with +=, "
                "or make it again with new_constant in set_global_state."
            )

    def __contains__(self, name: str) -> bool:
        return name in self._accumulators

    def new_sum(self, name: str, initial: Any = 0, *, retain: bool = False) -> None:
        """Make a sum.

        Args:
            name: What `state[name]` finds it by.
            initial: Its value before anything is added.
            retain: Whether a step goes on from the total so far, rather than starting again.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> def add(v, state):
            ...     state["x"] += v.degree
            >>> added = graph.set_global_state(lambda s: s.new_sum("x")).step(add)
            >>> (await added.global_select(lambda s: {"x": s["x"].value}))[0]["x"]
            4
        """
        self._declare(name, Total("sum", initial, initial, retain))

    def new_product(self, name: str, initial: Any = 1, *, retain: bool = False) -> None:
        """Make a product. `+=` multiplies it.

        Args:
            name: What `state[name]` finds it by.
            initial: Its value before anything is added.
            retain: Whether a step goes on from the total so far, rather than starting again.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> def add(v, state):
            ...     state["x"] += v.degree + 1
            >>> added = graph.set_global_state(lambda s: s.new_product("x")).step(add)
            >>> (await added.global_select(lambda s: {"x": s["x"].value}))[0]["x"]
            12
        """
        self._declare(name, Total("product", initial, initial, retain))

    def new_min(self, name: str, initial: Any = math.inf, *, retain: bool = False) -> None:
        """Make a minimum, of numbers or of any values that have an order.

        Args:
            name: What `state[name]` finds it by.
            initial: Its value before anything is added.
            retain: Whether a step goes on from the total so far, rather than starting again.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> def add(v, state):
            ...     state["x"] += v.id
            >>> added = graph.set_global_state(lambda s: s.new_min("x")).step(add)
            >>> (await added.global_select(lambda s: {"x": s["x"].value}))[0]["x"]
            'a'
        """
        self._declare(name, Total("min", initial, initial, retain))

    def new_max(self, name: str, initial: Any = -math.inf, *, retain: bool = False) -> None:
        """Make a maximum, of numbers or of any values that have an order.

        Args:
            name: What `state[name]` finds it by.
            initial: Its value before anything is added.
            retain: Whether a step goes on from the total so far, rather than starting again.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> def add(v, state):
            ...     state["x"] += v.degree
            >>> added = graph.set_global_state(lambda s: s.new_max("x")).step(add)
            >>> (await added.global_select(lambda s: {"x": s["x"].value}))[0]["x"]
            2
        """
        self._declare(name, Total("max", initial, initial, retain))

    def new_all(self, name: str, *, retain: bool = False) -> None:
        """Make a value that is true unless something false is added.

        Args:
            name: What `state[name]` finds it by.
            retain: Whether a step goes on from the total so far, rather than starting again.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> def add(v, state):
            ...     state["x"] += v.degree > 1
            >>> added = graph.set_global_state(lambda s: s.new_all("x")).step(add)
            >>> (await added.global_select(lambda s: {"x": s["x"].value}))[0]["x"]
            False
        """
        self._declare(name, Total("all", True, True, retain))

    def new_any(self, name: str, *, retain: bool = False) -> None:
        """Make a value that is false unless something true is added.

        Args:
            name: What `state[name]` finds it by.
            retain: Whether a step goes on from the total so far, rather than starting again.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> def add(v, state):
            ...     state["x"] += v.degree > 1
            >>> added = graph.set_global_state(lambda s: s.new_any("x")).step(add)
            >>> (await added.global_select(lambda s: {"x": s["x"].value}))[0]["x"]
            True
        """
        self._declare(name, Total("any", False, False, retain))

    def new_histogram(
        self, name: str, bins: int, low: float, high: float, *, retain: bool = False
    ) -> None:
        """Make a list of counts in equal bins. An outlier counts in the nearest, and NaN in none.

        Args:
            name: What `state[name]` finds it by.
            bins: How many, from 1.
            low: The start of the first.
            high: The end of the last.
            retain: Whether a step goes on from the total so far, rather than starting again.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> def add(v, state):
            ...     state["x"] += v.degree
            >>> added = graph.set_global_state(lambda s: s.new_histogram("x", 3, 0, 3)).step(add)
            >>> (await added.global_select(lambda s: {"x": s["x"].value}))[0]["x"]
            [0, 2, 1]
        """
        if not (isinstance(bins, int) and bins > 0 and -math.inf < low < high < math.inf):
            raise InputError(f"a histogram needs bins >= 1 and low < high, not {bins, low, high}.")
        self._declare(name, Total("histogram", [0] * bins, [0] * bins, retain, None, (low, high)))

    def new_accumulator(
        self, name: str, initial: Any, op: Callable[[Any, Any], Any], *, retain: bool = False
    ) -> None:
        """Make a total with an operation of your own.

        Args:
            name: What `state[name]` finds it by.
            initial: Its value before anything is added.
            op: It joins two values into one of the same sort. It is applied in any order, and to
                partial totals, so it must be associative and commutative.
            retain: Whether a step goes on from the total so far, rather than starting again.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "a", "c")
            >>> def add(v, state):
            ...     state["x"] += v.degree
            >>> made = graph.set_global_state(lambda s: s.new_accumulator("x", 0, int.__or__))
            >>> (await made.step(add).global_select(lambda s: {"x": s["x"].value}))[0]["x"]
            3
        """
        self._declare(name, Total("custom", initial, initial, retain, op))

    def new_constant(self, name: str, value: Any) -> None:
        """Make a value that steps can read and cannot add to.

        Args:
            name: What `state[name]` finds it by.
            value: The value. To change it, make it again in a later `set_global_state`.

        Example:
            >>> made = graph.set_global_state(lambda s: s.new_constant("x", 7))
            >>> (await made.global_select(lambda s: {"x": s["x"].value}))[0]["x"]
            7
        """
        self._declare(name, Total("constant", value, value))

    def _declare(self, name: str, total: Total) -> None:
        if not self._may_declare:
            raise ProgramError(f"make {name!r} in set_global_state(...), before the step.")
        self._accumulators[name] = Accumulator(total)


def no_such_total(name: object, known: Iterable[str]) -> str:
    return (
        f"there is no global state {name!r} (there is: {', '.join(map(repr, known)) or 'none'}). "
        f"Make it first: graph.set_global_state(lambda state: state.new_sum({name!r}))."
    )


def partials_of(state: GlobalState) -> dict[str, Any]:
    """What has been added through this object."""
    return {
        name: a._partial for name, a in state._accumulators.items() if a._partial is not NOTHING
    }


def totals_of(state: GlobalState) -> dict[str, Total]:
    """The totals after `set_global_state`, where an addition counts at once."""
    totals = {name: accumulator._total for name, accumulator in state._accumulators.items()}
    for name, partial in partials_of(state).items():
        totals[name] = totals[name].with_value(totals[name].join(totals[name].value, partial))
    return totals


def after_step(
    totals: dict[str, Total], partials: Sequence[dict[str, Any]], superstep: int
) -> dict[str, Total]:
    """The totals that a step publishes, from what was added in each partition."""
    try:
        return {
            name: total.after_step(part[name] for part in partials if name in part)
            for name, total in totals.items()
        }
    except Exception as error:
        raise ProgramError(
            f"cannot join what step {superstep} added to global state: {error!r}"
        ) from error


def failure_between_steps(function: str, superstep: int, error: Exception) -> ProgramError:
    reason = error if isinstance(error, Error) else f"{type(error).__name__}: {error}"
    return ProgramError(f"{function} failed before step {superstep}: {reason}")

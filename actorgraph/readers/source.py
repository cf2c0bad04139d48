"""What every format is read into: named columns, a chunk of rows at a time."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from .bad_rows import BadRows, shortened
from .chunk import Chunk, Column
from .limits import MAX_PROBLEMS
from .portions import Portion
from .report import LoadProblem

Wanted: TypeAlias = Callable[[int], bool]


@attrs.frozen
class Request:
    """A load's checked options, and the roles of its ids: src and dst, or id."""

    options: Mapping[str, Any]
    ends: tuple[str, ...]
    portion: Portion | None = None

    @property
    def of_edges(self) -> bool:
        return len(self.ends) == 2

    @property
    def type_option(self) -> str:
        return "edge_type" if self.of_edges else "vertex_type"

    def get(self, option: str) -> Any:
        return self.options.get(option)


class Source(abc.ABC):
    """An open file or stream. A column without a name has "" in `names`."""

    label: str
    names: list[str]
    unit = "line"  # what a row's number counts
    headed = True
    typed = False  # its types are meant, so they are not bent to fit the graph
    static = False  # its format says that it has no time
    growing = False  # later rows may bring more columns
    all_quoted = False  # every value so far is a string, so being one says nothing
    decimal_point = True  # a lone point is a decimal point, and never groups thousands
    has_date_cells = False  # it writes its own dates as ISO text, whatever `time_format` is
    vacant: frozenset[int] = frozenset()  # columns with no name and, in the first rows, no value
    measured: Sequence[int] = ()  # columns that begin with a number or a date
    needed: Sequence[Column] = ()  # those that every row must have, once they are known
    notes: tuple[LoadProblem, ...] = ()  # for the report

    def note(self, line: int, value: str, reason: str, column: str | int | None = None) -> None:
        if len(self.notes) < MAX_PROBLEMS:
            self.notes += (LoadProblem(line, column, shortened(value.strip()), reason),)

    def place(self, line: int) -> str:
        """For an error."""
        return f"{self.label}, {self.unit} {line}"

    def located(self, problem: LoadProblem) -> LoadProblem:
        """As the report gives it."""
        return problem

    @property
    def encoding(self) -> str | None:
        return None

    @abc.abstractmethod
    def chunks(self, wanted: Wanted, bad_rows: BadRows) -> Iterator[Chunk]:
        """The rows in order, with at least the wanted columns. May be called once."""

    def column(self, role: str, position: int) -> Column:
        return Column(role, position, self.names[position] or position)

"""A finished table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.display.cells import aligned, counted, html_table, shown
from actorgraph.display.charts import chart
from actorgraph.errors import InputError, import_extra
from actorgraph.temporal.values.id_set import checked_ids, id_array
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.values.python_values import to_python

from .ranking import first_rows
from .row import Row, rows_of
from .storing import Journal, store_columns
from .tracking import Tracks, with_tracks

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

_SHOWN = 10  # rows
_AT_ONCE = 4096  # so that a caller on another thread does not keep the GIL from the loop


class Result:
    """The rows of one window, or of all a sweep's windows. It is backed by Arrow.

    It has `len`, and gives `Row`s by iteration and by index, in no particular order within a
    window. pandas, Polars and DuckDB read it as an Arrow stream. The first column is `timestamp`,
    the last instant that the view includes. Rows of a window or a sweep end with `start` and `end`.
    It can be pickled, and the copy does all but `store`.

    Attributes:
        start: The start of the range, or None where it is open.
        end: The end of the range, likewise.
        converged: False if an iteration stopped at a limit.
        revision: In a live sweep, how often this window has been given before.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.select("id")
        Result: 2 rows
        timestamp  id
        1          a
        1          b
    """

    _tracks: Tracks | None = None  # if `track` made it, those of its last window

    def __init__(
        self,
        table: pa.Table,
        journal: Journal | None,
        start: Any = None,
        end: Any = None,
        converged: bool = True,
        revision: int = 0,
    ) -> None:
        self._table, self._journal = table, journal
        self.start, self.end, self.converged, self.revision = start, end, converged, revision

    def _with(self, table: pa.Table) -> Result:
        return Result(table, self._journal, self.start, self.end, self.converged, self.revision)

    def __copy__(self) -> Result:
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy

    def __getstate__(self) -> dict[str, Any]:
        """The rows travel without their graph."""
        return vars(self) | {"_journal": None}

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return self._table.column_names

    def __len__(self) -> int:
        return self._table.num_rows

    def __iter__(self) -> Iterator[Row]:
        return rows_of(self._table)

    def __getitem__(self, index: int) -> Row:
        if not isinstance(index, int):
            raise InputError(f"index a result by row. For a column, use to_dict({index!r}).")
        return next(rows_of(self._table.slice(range(len(self))[index], 1)))

    def _column(self, name: str) -> pa.ChunkedArray:
        if name in self.columns:
            return self._table[name]
        if not len(self):  # a function that gave no row named no column
            return pa.chunked_array([], pa.null())
        raise InputError(f"the result has no column {name!r}. It has: {', '.join(self.columns)}.")

    def to_arrow(self, *columns: str) -> pa.Table:
        """Give the rows as an Arrow table, without a copy.

        A tuple is a struct there, a set is a sorted list, and a dict is JSON.

        Args:
            *columns: Those to give, in this order. By default, all.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> (await graph.select("id")).to_arrow("id").to_pydict()
            {'id': ['a', 'b']}
        """
        if not all(isinstance(name, str) for name in columns) or len(set(columns)) < len(columns):
            raise InputError(f"expected distinct names of columns, one by one, not {columns!r}.")
        return pa.table(list(map(self._column, columns)), list(columns)) if columns else self._table

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table.__arrow_c_stream__(requested_schema)

    def to_df(self, *columns: str) -> pandas.DataFrame:
        """Copy the rows into a pandas frame. It needs the extra `pandas`.

        Integers with nulls among them stay exact, as pandas' Int64. The work is done in the caller,
        so in a service, convert a large result with `asyncio.to_thread`.

        Args:
            *columns: Those to give, in this order. By default, all. igraph, for one, takes the
                first two for an edge's ends, so give it `to_df("src", "dst")`.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> (await graph.execute(Degree())).to_df()["in_degree"].tolist()
            [0, 1]
        """
        pandas, table = import_extra("pandas", "pandas"), self.to_arrow(*columns)
        frame = table.to_pandas()
        for name, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_integer(column.type) and column.null_count:
                frame[name] = column.to_pandas(types_mapper=lambda _: pandas.Int64Dtype())
            elif pa.types.is_nested(column.type) or isinstance(column.type, pa.JsonType):
                frame[name] = pandas.Series(to_python(column), dtype=object)
        return frame

    def to_dict(self, column: str) -> dict[Any, Any]:
        """Map each id to its value in one column.

        It is an `InputError` if an id has several rows, as it may in a whole sweep.

        Args:
            column: The column's name.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> (await graph.execute(Degree())).to_dict("out_degree")
            {'a': 1, 'b': 0}
        """
        ids, cells = self._column("id"), self._column(column)
        values: dict[Any, Any] = {}
        for first in range(0, len(ids), _AT_ONCE):
            some = (to_python(part.slice(first, _AT_ONCE)) for part in (ids, cells))
            values.update(zip(*some, strict=True))
        if len(values) < len(ids):
            raise InputError(
                "an id has several rows here, so a dict would lose some. For a sweep, take one "
                "window at a time with `async for`; otherwise use to_df() or iterate the rows."
            )
        return values

    def without(self, ids: Iterable[int | str] | pa.Array) -> Result:
        """Leave out the rows of some vertices, such as those erased since the job began.

        Args:
            ids: A row goes if its `id`, `src` or `dst` is one of these. No other column is read.

        Example:
            >>> await graph.add_edge(1, "ann", "bob")
            >>> [row["id"] for row in (await graph.select("id")).without(["ann"])]
            ['bob']
        """
        table, given = self._table, checked_ids(ids, "without")
        for name in {"id", "src", "dst"}.intersection(self.columns):
            for kind in (kind for kind in IdKind if kind.arrow_type == table[name].type):
                table = table.filter(pc.invert(pc.is_in(table[name], id_array(given, kind))))
        return self._with(table)

    def top(self, n: int, by: str) -> Result:
        """Keep the rows with the largest values, largest first.

        Ties go to the smaller id, and NaN and null come last. In a whole sweep it ranks the rows of
        all windows together.

        Args:
            n: The most rows, from 0.
            by: The column to rank by.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await graph.add_edge(1, "c", "b")
            >>> [row["id"] for row in (await graph.execute(Degree())).top(2, by="degree")]
            ['b', 'a']
        """
        if n < 0:
            raise InputError(f"top takes a number of rows from 0, not {n}.")
        if pa.types.is_null(self._column(by).type):
            return self._with(self._table.slice(0, n))
        keys = [(by, "descending"), *([("id", "ascending")] if "id" in self.columns else [])]
        try:
            return self._with(first_rows(self._table, keys, n))
        except pa.ArrowException:
            raise InputError(f"cannot rank by {by!r}: its values have no order.") from None

    def track(self, column: str, threshold: float = 0.3, *, after: Result | None = None) -> Result:
        """Add a column `track`, which follows groups through a sweep's windows.

        The groups of two consecutive windows with rows are paired in order of falling Jaccard
        overlap, each at most once. Groups that find no partner get new numbers, from 0, in the
        order of their values.

        Args:
            column: The rows of a window with one value in it are a group. A null belongs to none.
            threshold: The least overlap, from 0 to 1, at which a pair shares a track.
            after: For windows that come one at a time, what this call gave for the one before.

        Example:
            >>> for time, src, dst in [(1, "a", "b"), (1, "b", "c"), (2, "b", "c"), (2, "x", "y")]:
            ...     await graph.add_edge(time, src, dst)
            >>> groups = await graph.rolling(1).execute(ConnectedComponents())
            >>> tracked = groups.track("component")
            >>> sorted({(row["start"], row["component"], row["track"]) for row in tracked})
            [(1, 'a', 0), (2, 'b', 0), (2, 'x', 1)]
        """
        if isinstance(threshold, bool) or not (isinstance(threshold, Real) and 0 <= threshold <= 1):
            raise InputError(f"threshold is an overlap from 0 to 1, not {threshold!r}.")
        if after is not None and (not isinstance(after, Result) or after._tracks is None):
            raise InputError("after takes what track() gave for the window before.")
        if "track" in self.columns:
            raise InputError(
                "the result has a column 'track' already. Select it under another name."
            )
        before = Tracks() if after is None or after._tracks is None else after._tracks
        table, tracks = with_tracks(
            self._table, self._column("id"), self._column(column), threshold, before
        )
        result = self._with(table)
        result._tracks = tracks
        return result

    def plot(self, column: str | None = None, top: int = 10, *, ax: Axes | None = None) -> Axes:
        """Draw the vertices with the largest values, or for a sweep their course over time.

        It needs the extra `plot`. A sweep has a line for each of the vertices that reach the
        highest values, with a gap where the vertex is not in a window. Rows of edges are named by
        their ends, and rows with neither an id nor ends make a single line. Nulls and infinite
        values are left out, and a result with no rows is an `InputError`.

        Args:
            column: A column of numbers. By default each of those gets a panel, and the first panel
                is returned. One row's `motifs` are drawn in the grid of Paranjape and others.
            top: The most bars or lines.
            ax: matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes. A notebook shows them; a script calls `ax.figure.savefig(path)`.

        Example:
            >>> for time, src, dst in [(1, "a", "b"), (2, "c", "b"), (3, "b", "d")]:
            ...     await graph.add_edge(time, src, dst)
            >>> ax = (await graph.execute(Degree())).plot("degree", top=2)
            >>> [text.get_text() for text in ax.get_yticklabels()]
            ['b', 'a']
            >>> ax.figure.savefig("degrees.png")
        """
        if column is not None:
            self._column(column)
        return chart(self._table, column, top, ax)

    async def store(self, *columns: str, rename: Mapping[str, str] | None = None) -> None:
        """Write columns back to the graph as vertex properties, at each row's `timestamp`.

        Nulls and NaN are skipped. It happens whole or not at all. It is not activity, so it moves
        neither `latest_time` nor a live sweep.

        Args:
            *columns: Their names. By default, all but the id and the times.
            rename: The property's name for a column, where that is to differ.

        Example:
            >>> await graph.add_edge(1, "a", "b")
            >>> await (await graph.execute(Degree())).store("degree", rename={"degree": "links"})
            >>> (await graph.vertex("a")).properties()
            {'links': 1}
        """
        for name in ("id", *columns, *(rename or ())):
            self._column(name)
        await store_columns(self._graph(), self._table, columns, rename or {})

    def _graph(self) -> Journal:
        if self._journal is None:
            raise InputError(
                "this result has been pickled, so it no longer knows its graph. "
                "Write its rows with graph.load_vertices(result) instead."
            )
        return self._journal

    def _summary(self) -> str:
        count = counted(len(self), "row")
        return count if self.converged else f"{count}, not converged"

    def _cells(self) -> list[list[str]]:
        rows = rows_of(self._table.slice(0, _SHOWN))
        return [self.columns, *([shown(value) for value in row.values()] for row in rows)]

    def __repr__(self) -> str:
        lines = aligned(self._cells())
        return "\n".join([f"Result: {self._summary()}", *lines, *["..."] * (len(self) > _SHOWN)])

    def _repr_html_(self) -> str:
        return f"{html_table(self._cells())}<p>{self._summary()}</p>"

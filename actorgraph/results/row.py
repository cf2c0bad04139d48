"""One row of a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from actorgraph.temporal.values.python_values import to_python

RESERVED = ("timestamp", "start", "end")
_ROWS_AT_ONCE = 1024


class Row(Mapping[str, Any]):
    """One row of a table, as a read-only mapping.

    Read it by name, or by position among the selected columns, which leaves out `timestamp`,
    `start` and `end`.

    Args:
        values: A mapping of columns.
        **columns: More of them.

    Example:
        >>> row = Row(id="a", rank=0.5)
        >>> row["rank"], row[0]
        (0.5, 'a')
    """

    __slots__ = ("_values",)

    def __init__(self, values: Mapping[str, Any] | None = None, /, **columns: Any) -> None:
        self._values = columns if values is None else {**values, **columns}

    def __getitem__(self, key: str | int) -> Any:
        if isinstance(key, int):
            return [value for name, value in self._values.items() if name not in RESERVED][key]
        try:
            return self._values[key]
        except KeyError:
            raise KeyError(f"no column {key!r}; the row has {', '.join(self._values)}") from None

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={value!r}' for name, value in self._values.items())})"

    def as_dict(self) -> dict[str, Any]:
        """Copy the row into a dict.

        Example:
            >>> Row(id="a").as_dict()
            {'id': 'a'}
        """
        return dict(self._values)


def column_names(selected: Sequence[str]) -> list[str]:
    """A property named like one of a result's own columns gets an underscore, as in `start_`."""
    names: list[str] = []
    for name in selected:
        clashes = name in RESERVED
        while clashes:
            name += "_"
            clashes = name in selected
        names.append(name)
    return names


def rows_of(table: pa.Table) -> Iterator[Row]:
    names = table.column_names
    for first in range(0, table.num_rows, _ROWS_AT_ONCE):
        columns = map(to_python, table.slice(first, _ROWS_AT_ONCE).columns)
        for values in zip(*columns, strict=True):
            yield Row(dict(zip(names, values, strict=True)))

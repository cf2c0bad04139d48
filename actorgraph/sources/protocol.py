"""What a stream of events has to offer."""

from __future__ import annotations

from collections.abc import AsyncIterator, Mapping
from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class Source(Protocol):
    """A stream for `graph.ingest`. Any object with this method is one.

    Example:
        >>> class Counting:
        ...     async def read(self, position):
        ...         for k in range(position.get("count", 0), 3):
        ...             yield [{"src": k, "dst": k + 1, "time": k}], {"count": k + 1}
        >>> (await graph.ingest(Counting())).rows, (await graph.ingest(Counting())).rows
        (3, 0)
    """

    def read(
        self, position: dict[str, int | str]
    ) -> AsyncIterator[tuple[Any, Mapping[str, int | str | None]]]:
        """Give each batch of rows, as a table or a list of dicts, with the position after it.

        A batch has been written by the time that the next is asked for.

        Args:
            position: The graph's, to go on from. It has the entries of other sources too.
        """

"""In the place of a graph's journal: what the daemon last said of it, and the way there."""

from __future__ import annotations

import json
from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import quote

from actorgraph.errors import Error
from actorgraph.query.query import Query
from actorgraph.temporal.history.batch import Batch
from actorgraph.temporal.history.summary import Summary
from actorgraph.temporal.values.clock import Clock
from actorgraph.wire import answers, queries, writes

from .connection import Connection


def in_path(name: str) -> str:
    """Dots too, or the name `..` would lead elsewhere."""
    return quote(name, safe="").replace(".", "%2E")


def _question(view: Query, name: str, arguments: Any, more: Any) -> bytes:
    call = queries.call(name, *arguments, **more)
    return json.dumps({"view": queries.written(view), "call": call}).encode()


class RemoteJournal:
    def __init__(self, connection: Connection, name: str) -> None:
        self.group, self.name, self.dropped = connection, name, False
        self.path = f"/v1/client/graphs/{in_path(name)}"
        self._summary = Summary()
        self.rule: int | str | None = None  # of retention
        self.keeps_vertices = False

    def summary(self) -> Summary:
        return self._summary

    def __getattr__(self, name: str) -> Any:
        """`schema`, `number`, `latest` and the like."""
        return getattr(self._summary, name)

    def check_open(self) -> None:
        self.group.check_open()
        if self.dropped:
            raise Error(f"the graph {self.name!r} has been dropped.")

    def _hear(self, reply: dict[str, Any]) -> Any:
        self._summary = Summary.from_json(reply["graph"])
        self.rule = reply["graph"]["retention"]
        self.keeps_vertices = reply["graph"].get("keeps_vertices", False)
        return reply["value"]

    async def refresh(self, create: bool = False) -> None:
        self.check_open()
        self._hear(await self.group.ask("PUT", self.path, again=True, params={"create": create}))

    async def call(self, view: Query, name: str, /, *arguments: Any, **more: Any) -> Any:
        self.check_open()
        run, changes = self.group.pool.run, name in (*answers.GRAPH_CHANGES, *answers.WRITES)
        body = await run(_question, view, name, arguments, more)
        reply = await self.group.ask(
            "POST", f"{self.path}/calls", body, again=not changes, changes=changes
        )
        return await run(answers.read, name, self._hear(reply))

    async def call_at_once(self, view: Query, name: str, /, *arguments: Any) -> Any:
        """For a call that the connection's other requests wait for."""
        body = await self.group.pool.run(_question, view, name, arguments, {})
        return self._hear(await self.group.ask_once("POST", f"{self.path}/calls", body))

    async def load(
        self, batches: list[Batch], clock: Clock | None, note: None = None, moves: Any = None
    ) -> int:
        """Gives the number of duplicates."""

        async def body() -> AsyncIterator[bytes]:
            frames = writes.frames_of(batches, clock, moves)
            while frame := await self.group.pool.run(next, frames, None):
                yield frame

        self.check_open()
        return self._hear(await self.group.write(f"{self.path}/events", body)) or 0

"""A job that runs in the daemon. Its results, sink, timeout and cancellation are a local job's."""

from __future__ import annotations

import asyncio
import contextlib
import json
import uuid
from collections.abc import AsyncIterator, Generator
from typing import Any

import attrs
import pyarrow as pa

from actorgraph.errors import DaemonError, Error, InputError
from actorgraph.jobs.job import Job, JobStatus, Options
from actorgraph.query.query import Mode, Query, has_call
from actorgraph.results.result import Result
from actorgraph.runtime.actors.tasks import finish
from actorgraph.table import Table, _owned
from actorgraph.wire import failures, frames, queries
from actorgraph.wire.values import from_json

_CANCELING = 30  # seconds to wait for the daemon to say that a job has stopped
_SENT = ("max_supersteps", "checkpoint_every", "parallelism")
_OWN = {"state", "runtime", "error"}  # of a status; the other fields are the daemon's


class RemoteTable(Table):
    def _refined(self, name: str, function: Any) -> Table:
        error = failures.cannot_send(f"the function of Table.{name}")
        raise InputError(f"{error} Or await the table, and go through its rows here.")

    def check(self, mode: Mode = "sync") -> None:
        queries.written(self._query)

    def start(self, *arguments: Any, resumable: bool | None = None, **keywords: Any) -> Job:
        if resumable:
            raise InputError(
                "a job ends with the connection that started it, so it cannot be resumable. For "
                "one that outlives its client and a restart, use the daemon's POST /v1/jobs."
            )
        return super().start(*arguments, **keywords)

    def _start(
        self,
        options: Options,
        owned: bool,
        on_demand: bool = False,
        id: str = "",
        whole: bool = False,
    ) -> Job:
        journal, query = self._view._journal, self._query
        journal.check_open()
        is_sweep = has_call(query, "rolling", "expanding")
        by_window = has_call(query, "live") or (is_sweep and not whole)
        job = RemoteJob(id or uuid.uuid4().hex, journal, query, options, on_demand, by_window)
        return self._view._jobs._keep(job)

    def __await__(self) -> Generator[Any, Any, Result]:
        return _owned(self._start(Options(), owned=True, whole=True)).__await__()


class RemoteJob(Job):
    def __init__(
        self,
        id: str,
        journal: Any,
        query: Query,
        options: Options,
        on_demand: bool,
        by_window: bool,
    ) -> None:
        self._remote, self._query, self._by_window = journal, query, by_window
        self._heard: dict[str, Any] = {}
        super().__init__(id, journal, options, on_demand, None if has_call(query, "live") else 0)
        self._arrived: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        journal.group.starting.add(self._arrived)
        self._task.add_done_callback(self._let_others_pass)

    def _let_others_pass(self, _: object = None) -> None:
        if not self._arrived.done():
            self._remote.group.starting.remove(self._arrived)
            self._arrived.set_result(None)

    def status(self) -> JobStatus:
        own = super().status()
        heard = {name: self._heard.get(name, own[name]) for name in attrs.fields_dict(JobStatus)}
        status = heard | {name: own[name] for name in _OWN}
        if own.state == "running" and heard["state"] == "recovering":
            status["state"] = "recovering"
        if self._by_window:
            status["windows_done"] = own.windows_done
        status["windows"] = None if self._endless else heard["windows"] or 0
        return JobStatus(**status)

    def _order(self) -> bytes:
        options = self._options
        limits = {name: int(value) for name in _SENT if (value := getattr(options, name))}
        order = {"id": self.id, "calls": queries.written(self._query), "mode": options.mode}
        return json.dumps(order | limits | {"by_window": self._by_window}).encode()

    async def _produce(self) -> None:
        connection = self._remote.group
        order = await connection.pool.run(self._order)
        async with connection.stream("POST", f"{self._remote.path}/jobs", order) as answer:
            try:
                async with contextlib.aclosing(answer.aiter_bytes()) as chunks:
                    await self._follow(chunks)
            except (Error, asyncio.CancelledError) as error:
                if not isinstance(error, DaemonError):
                    await finish(self._stop_in_daemon())
                raise

    async def _follow(self, chunks: AsyncIterator[bytes]) -> None:
        channel, run, parts = self._channel, self._remote.group.pool.run, []
        async for header, body in frames.frames_in(chunks):
            self._let_others_pass()
            if body:
                parts.append(await run(frames.arrow_table, body))
            if "status" in header:
                self._heard = from_json(header["status"])
            elif "error" in header:
                raise failures.error_named(header["error"], header["detail"])
            elif "done" in header:
                if not channel.given:
                    await channel.give_nothing(parts[0] if parts else pa.table({}))
                async for _ in chunks:  # to its end, which frees the job's id and the socket
                    pass
                return
            elif header["window"] is not None:
                await channel.wanted()
                await channel.give([pa.concat_tables(parts)], *from_json(header["window"]))
                parts = []
        raise DaemonError(f"the daemon at {self._remote.group.url} hung up before the job ended.")

    async def _stop_in_daemon(self) -> None:
        """Hanging up stops it too, but does not tell when it has stopped."""
        with contextlib.suppress(Error):
            await self._remote.group.ask_once("DELETE", f"/v1/jobs/{self.id}", timeout=_CANCELING)

"""What `POST /v1/jobs` takes, and the work that it asks for."""

from __future__ import annotations

import functools
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, StrictStr

from actorgraph import Engine, Graph, Result, Table, WriteBatch
from actorgraph.catalogue.parameters import Values
from actorgraph.errors import InputError

from . import algorithms
from .algorithms import Link
from .answers import encoded
from .lookup import existing_graph
from .queued_job import JobSpec, ResultHook
from .views import JobView

CHECKPOINT_EVERY = 25  # steps


class JobOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    mode: Literal["sync", "async"] = "sync"
    max_supersteps: StrictInt | None = Field(None, ge=1, le=2**62)
    checkpoint_every: StrictInt | None = Field(None, ge=1, le=2**62, description="In steps.")


class JobRequest(JobOptions):
    graph: StrictStr
    algorithm: StrictStr | list[StrictStr | Link] = Field(
        description="A name from /v1/algorithms, or a chain: a list, or names with commas between."
    )
    params: dict[str, Any] = {}
    view: JobView = JobView()
    track: StrictStr | None = Field(
        None, description="A column whose groups are followed through the sweep, as `track`."
    )
    store: StrictBool | list[StrictStr] | dict[str, StrictStr] = Field(
        False,
        description="Columns to write back as vertex properties: all, some, or some by new names.",
    )
    timeout: float | None = Field(None, gt=0, le=1e9, strict=True, description="In seconds.")

    async def work(self, engine: Engine) -> JobSpec:
        """Whatever can be found wrong without running the job is refused here."""
        graph = await existing_graph(engine, self.graph)
        # A sweep keeps each finished window anyway, and is faster with no checkpoints inside one.
        sweep = self.view.window is not None or self.view.step is not None
        every = self.checkpoint_every or (None if sweep or not engine.path else CHECKPOINT_EVERY)
        options = self.model_dump(include={"mode", "max_supersteps", "timeout"})
        options["checkpoint_every"] = every
        name, table = await engine.off_loop(self._table, graph)
        ending = self._finish(), self.view.live, self.track
        return JobSpec(self.graph, name, table, options, *ending, stores=bool(self.store))

    def _table(self, graph: Graph) -> tuple[str, Table]:
        try:
            encoded(self.model_dump())
        except ValueError:
            raise InputError("the request is nested too deeply, or is not valid Unicode.") from None
        links = algorithms.links_of(self.algorithm)
        table = self.view.of(graph).execute(algorithms.build(links, self.params, Values.of(graph)))
        table.check(self.mode)
        return ",".join(algorithms.find(link.algorithm).name for link in links), table

    def _finish(self) -> ResultHook | None:
        if not self.store:
            return None
        rename = self.store if isinstance(self.store, dict) else {}
        WriteBatch().set_vertex_properties(None, 0, dict.fromkeys(rename.values(), 0))  # bad names
        return functools.partial(_store, [] if self.store is True else list(self.store), rename)


async def _store(columns: list[str], rename: dict[str, str], result: Result) -> None:
    await result.store(*columns, rename=rename)

"""An id that only a refused or canceled load has named is erased like any other."""

import asyncio

import pyarrow as pa
import pytest

from actorgraph import Engine, InputError
from actorgraph.runtime.ingest.staging import LocalRows
from tests.erasing.folders import events_of, holding

pytestmark = pytest.mark.one_process


@pytest.mark.parametrize("ending", [InputError, asyncio.CancelledError])
@pytest.mark.parametrize("before", [[], [(1, "a", "b")]], ids=["empty", "with events"])
async def test_erasing_writes_no_id_of_a_load_that_failed(tmp_path, monkeypatch, before, ending):
    stage = LocalRows.stage

    async def staged_in_vain(rows, load):
        await stage(rows, load)
        raise ending("no")

    async with Engine(tmp_path, partitions=2) as engine:
        graph = await engine.graph("g")
        for event in before:
            await graph.add_edge(*event)
        assert await events_of(graph) == before
        rows = pa.table({"src": ["secret"] * 300, "dst": ["b"] * 300, "time": range(300)})
        with monkeypatch.context() as patch, pytest.raises(ending):
            patch.setattr(LocalRows, "stage", staged_in_vain)
            await graph.load_edges(rows)
        assert await graph.erase_vertices(["secret"]) == 0
        assert holding(tmp_path, b"secret") == []
        await graph.add_edge(2, "b", "c")
        assert await events_of(graph) == [*before, (2, "b", "c")]
    assert holding(tmp_path, b"secret") == []

import asyncio

import pyarrow as pa
import pytest

from actorgraph import Engine, InputError, WriteBatch
from tests.streams.waiting import payments


class Batches:
    def __init__(self, *batches):
        self.batches, self.closed = batches, False

    async def read(self, position):
        try:
            for k in range(position.get("batch", 0), len(self.batches)):
                yield self.batches[k], {"batch": k + 1}
        finally:
            self.closed = True


@pytest.mark.parametrize("rows", [0, 3, 1000])
async def test_a_position_is_stored_if_and_only_if_its_events_are(tmp_path, rows):
    table = pa.table({"src": range(rows), "dst": range(rows)}).cast(
        pa.schema(dict.fromkeys(["src", "dst"], pa.int64()))
    )
    async with Engine(tmp_path / "data") as engine:
        graph = await engine.graph("g")
        await graph.write(WriteBatch(), position={"a": 1, "b": "x", "c": 2})
        await graph.load_edges(table, time=None, position={"a": 5, "c": None})
        await engine.backup(tmp_path / "copy")
        await graph.add_edge(1, 1, 2, {"fee": 1})
        (refused := WriteBatch()).add_edge(1, 1, 2, {"fee": "text"})
        with pytest.raises(InputError):
            await graph.write(refused, position={"a": 6})
        await graph.retain(1)
        graph.position["a"] = 7
    for folder in ("data", "copy"):
        async with Engine(tmp_path / folder) as engine:
            assert (await engine.graph("g")).position == {"a": 5, "b": "x"}


@pytest.mark.parametrize("position", [[1], {1: 1}, {"a": 1.5}, {"a": True}, {"a": "\ud800"}])
async def test_a_bad_position_leaves_the_batch_as_it_was(graph, position):
    (batch := WriteBatch()).add_edge(1, 1, 2)
    with pytest.raises(InputError):
        await graph.write(batch, position=position)
    await graph.write(batch)
    assert (await graph.count_events(), graph.position) == (1, {})


async def test_it_takes_dicts_and_tables_and_goes_on_where_it_was(graph):
    await graph.set_key("id")
    batches = payments(range(3000)), [], pa.Table.from_pylist(payments(range(2990, 3010)))
    heard = []
    report = await graph.ingest(Batches(*batches), progress=lambda it: heard.append(it.rows))
    assert (report.rows, report.duplicates, report.src, heard) == (
        3010,
        10,
        "src",
        [3000, 3000, 3010],
    )
    assert report.properties == {"id": "text", "amount": "float"}
    assert (await graph.ingest(Batches(*batches, payments([5000])))).rows == 1
    assert (graph.position, await graph.count_events()) == ({"batch": 4}, 3011)
    assert dict(await graph.event("p9")) == payments([9])[0] | {"type": None}


GOOD = {"from": "a", "to": "b", "date": "2024-03-01T10:00:00Z", "amount": 1.5}
BAD = [
    {"from": "a", "to": "b", "amount": 1.0},
    GOOD | {"date": "soon"},
    GOOD | {"to": None},
    GOOD | {"amount": "much"},
    GOOD | {"amount": [1]},
    {},
    [1, 2],
    None,
]


@pytest.mark.parametrize("bad", BAD, ids=repr)
@pytest.mark.parametrize("beside", [0, 9])
async def test_a_bad_row_stops_it_or_is_passed_over(graph, bad, beside):
    source = Batches([GOOD], [*[GOOD] * beside, bad, *[GOOD] * beside], [GOOD])
    with pytest.raises(InputError, match=f"row {beside + 1} of a batch"):
        await graph.ingest(source, time="date")
    assert (graph.position, await graph.count_events(), source.closed) == ({"batch": 1}, 1, True)
    report = await graph.ingest(source, time="date", on_error="skip")
    assert (report.rows, report.skipped) == (2 * beside + 1, 1)
    assert [problem.file for problem in report.problems] == [f"row {beside + 1} of a batch"]
    assert (graph.position, await graph.count_events()) == ({"batch": 3}, 2 * beside + 2)


async def test_a_row_with_no_time_is_bad_in_a_stream_that_has_times(graph):
    await graph.ingest(Batches([GOOD]))
    with pytest.raises(InputError, match="time"):
        await graph.ingest(Batches([GOOD], BAD[:1]))
    assert await graph.count_events() == 1


async def test_a_wrong_column_is_not_skipped_as_so_many_bad_rows(graph):
    with pytest.raises(InputError, match="payer"):
        await graph.ingest(Batches([GOOD] * 100), src="payer", on_error="skip")
    assert graph.position == {}


async def test_a_row_from_before_what_is_forgotten_is_bad(graph):
    await graph.ingest(Batches(payments([50])))
    await graph.forget(10)
    source = Batches([], payments([3, 60]))
    with pytest.raises(InputError, match="forgotten"):
        await graph.ingest(source)
    report = await graph.ingest(source, on_error="skip", src_type="payer", dst_type="shop")
    assert (report.rows, report.skipped) == (1, 1)
    assert (await graph.vertex(60 % 7)).type == "payer"


async def test_a_canceled_ingest_is_taken_up_with_no_event_lost_or_doubled(tmp_path):
    source = Batches(*(payments(range(k, k + 300)) for k in range(0, 9000, 300)))
    async with Engine(tmp_path) as engine:
        graph, patience = await engine.graph("g"), 0.001
        while graph.position != {"batch": 30}:
            ingest = asyncio.create_task(graph.ingest(source))
            await asyncio.wait([ingest], timeout=(patience := patience * 1.2))
            ingest.cancel()
            await asyncio.wait([ingest])
        assert await graph.count_events() == 9000


async def test_what_is_no_source_is_refused(graph, tmp_path):
    with (tmp_path / "file").open("w+") as file:
        for source in ("payments", file, Batches("rows.csv")):
            with pytest.raises(InputError, match="source"):
                await graph.ingest(source)
    with pytest.raises(InputError, match="unknown argument 'colour'"):
        await graph.ingest(Batches(), colour=1)

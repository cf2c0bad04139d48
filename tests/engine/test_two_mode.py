import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from actorgraph import Engine, InputError, WriteBatch

SEEN = pa.table({"src": ["ann", "bob", "ann"], "dst": ["Up", "Up", "Jaws"], "time": [5, 2, 1]})
TYPES = {"src_type": "person", "dst_type": "film"}


async def types_in(view):
    return (await view.select("id", "type")).to_dict("type")


@pytest.mark.only("gathered")
@pytest.mark.parametrize("copies", [1, 2000], ids=["through the log", "as runs"])
async def test_both_ends_get_their_types_and_no_event_of_their_own(tmp_path, copies):
    pq.write_table(
        pa.concat_tables([SEEN] * copies), tmp_path / "seen.parquet", row_group_size=3000
    )
    async with Engine(tmp_path / "data", partitions=2) as engine:
        report = await (await engine.graph("g")).load_edges(tmp_path / "seen.parquet", **TYPES)
        assert report.rows == 3 * copies
    async with Engine(tmp_path / "data", partitions=2) as engine:
        graph = await engine.graph("g")
        assert await types_in(graph.at(1)) == {"ann": "person", "Jaws": "film"}
        assert await types_in(graph.window(5, None)) == {"ann": "person", "Up": "film"}
        assert await types_in(graph.where("time == 2")) == {"bob": "person", "Up": "film"}
        assert (await graph.vertex("bob")).history() == [2] * copies


async def test_an_id_of_both_kinds_is_refused_and_nothing_is_written(graph):
    clashing = pa.table({"src": [1, 2], "dst": [2, 3], "time": [1, 1]})
    with pytest.raises(InputError, match="the id 2 is both a source and a target"):
        await graph.load_edges(clashing, **TYPES)
    with pytest.raises(InputError, match="a deletion gives no vertex a type"):
        WriteBatch().load_edges(clashing, delete=True, src_type="person")
    assert graph.version == 0
    await graph.load_edges(clashing, dst_type="film")
    assert await types_in(graph) == {1: None, 2: "film", 3: "film"}

"""The same events by every way in, and bodies that would expand without limit."""

import io
import json
import math
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from actorgraph import InputError, WriteBatch, connect
from actorgraph.daemon.uploads import Uploads
from actorgraph.readers import limits
from actorgraph.wire import frames, values
from actorgraph.wire.writes import IncomingWrite

ID = 1234567890123456789
TABLE = pa.table(
    {
        "src": [ID, ID + 1, ID + 2],
        "dst": [0, 0, 0],
        "time": [1, 2, 3],
        "fee": [1.0, math.nan, 2.5],
        "price": pa.array([19.99, 0.1, math.nan], pa.float32()),
        "sum": [Decimal("19.99"), None, Decimal("5.00")],
        "void": [math.nan] * 3,
    }
)
EXPECTED = [(1.0, 19.99, 19.99), (None, 0.1, None), (2.5, None, 5.0)]
EVENTS = [
    (row.pop("time"), row.pop("src"), row.pop("dst"), row | {"price": np.float32(row["price"])})
    for row in TABLE.to_pylist()
]
CSV = TABLE.to_pandas().to_csv(index=False, na_rep="NaN")


async def singly(graph):
    for event in EVENTS:
        await graph.add_edge(*event)


async def in_a_batch(graph):
    batch = WriteBatch()
    for event in EVENTS:
        batch.add_edge(*event)
    await graph.write(batch)


async def check(graph):
    assert graph.schema.edge_properties == dict.fromkeys(["fee", "price", "sum"], "float")
    rows = await graph.select_edges("time", "fee", "price", "sum", events=True)
    assert [(r["fee"], r["price"], r["sum"]) for r in sorted(rows, key=lambda r: r[0])] == EXPECTED
    assert await graph.where("price == 19.99 and sum == @s", s=Decimal("19.99")).count_edges() == 1
    assert await graph.erase_edges(where="fee != 1") == 1
    ids, price = pd.Series([ID + 1, None], dtype="Int64"), np.array([0.1], np.float32)
    assert await graph.erase_edges(where="src in @ids and price in @p", ids=ids, p=price) == 1


async def test_every_way_in_writes_the_same_events(engine, daemon, api, tmp_path):
    (tmp_path / "rows.csv").write_text(CSV)
    pq.write_table(TABLE, tmp_path / "rows.parquet")
    sources = [TABLE, TABLE.to_pandas(), pl.from_arrow(TABLE), *tmp_path.iterdir()]
    ways = [singly, in_a_batch, *(lambda g, source=s: g.load_edges(source) for s in sources)]
    async with connect(daemon.url, daemon.token) as remote:
        for number, write in enumerate(ways):
            for place in (engine, remote):
                await write(graph := await place.graph(f"way {number}"))
                await check(graph)
        as_json = json.dumps(pd.read_csv(io.StringIO(CSV)).to_dict("records"))
        for name, body in [("csv", CSV), ("json", as_json)]:
            assert api.post(f"/v1/graphs/{name}/edges", content=body).status_code == 200
            await check(await remote.graph(name))


async def test_a_decimal_that_would_lose_its_cents_is_not_written(graph):
    with pytest.raises(InputError, match=r"'sum'.*12345678901234567\.89 would become"):
        await graph.add_edge(1, 1, 2, {"sum": Decimal("12345678901234567.89")})
    await graph.add_edge(1, 1, 2, {"n": Decimal(ID), "due": pd.NaT, "fee": pd.NA})
    assert (await graph.edge(1, 2)).get_property("n") == ID
    assert graph.schema.edge_properties == {"n": "int"}


def test_an_archives_bad_row_has_its_file_and_is_not_kept_for_a_retry(api):
    with zipfile.ZipFile(body := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", "ann,bob,1\n")
        archive.writestr("b.csv", "bob,cy,2\ncy,di,3\nzed,bob,4,5\n")
    request = {"content": body.getvalue(), "headers": {"Idempotency-Key": "k"}}
    first, again = (api.post("/v1/graphs/g/edges?on_error=skip", **request).json() for _ in "12")
    (problem,) = first["problems"]
    assert (problem["file"], problem["line"], problem["value"]) == ("b.csv", 3, "zed,bob,4,5")
    assert again == first | {"problems": [problem | {"value": None}]}


async def test_an_upload_is_closed_before_it_is_read_as_windows_requires(engine):
    async def body():
        yield b"1,2,3\n"

    async with Uploads(engine)._spooled(body(), lambda _: None) as path:
        assert Path(path).read_bytes() == b"1,2,3\n"
        assert path not in [file.path for file in psutil.Process().open_files()]
    assert not Path(path).exists()


def events(rows, codec="zstd", **properties):
    zeros, nulls = pa.repeat(0, rows), pa.nulls(rows)
    table = pa.table({"time": zeros, "src": zeros, "dst": zeros, "type": nulls, **properties})
    options = pa.ipc.IpcWriteOptions(compression=codec)
    with pa.ipc.new_stream(stream := io.BytesIO(), table.schema, options=options) as writer:
        writer.write_table(table)
    return stream.getvalue()


async def test_the_frames_of_a_write_share_the_limit_on_expansion(graph, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**21)
    write, header = IncomingWrite(graph), {"action": "add", "clock": "ticks"}
    write.add(header, events(50_000))
    monkeypatch.setattr(pa.ipc, "open_stream", None)  # the next one is refused unread
    with pytest.raises(InputError, match="250 times"):
        write.add(header, events(50_000))


async def test_values_that_rows_share_do_not_travel_so(graph):
    shared = pa.DictionaryArray.from_arrays([0, 0], ["a"])
    with pytest.raises(InputError, match="written out"):
        IncomingWrite(graph).add({"action": "add", "clock": "ticks"}, events(2, None, x=shared))
    with pytest.raises(InputError, match="written out"):
        values.from_json({"$array": values.to_json(pa.table({"": shared}))})
    assert values.from_json(values.to_json(shared)) == ["a", "a"]
    with pytest.raises(InputError, match="250 times"):
        frames.arrow_table(frames.arrow_bytes(pa.table({"": pa.nulls(10**7)})))

"""Frames, Arrow streams and Parquet."""

import json
import uuid
from datetime import date, datetime, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from actorgraph.errors import InputError
from tests.readers.reading import edges, load, utc, vertices

DAYS = [datetime(2024, 3, 1), datetime(1969, 12, 31)]
DATA = {"src": ["a", "b"], "dst": ["b", "c"], "time": DAYS, "w": [0.5, None], "n": [1, 2]}
EXPECTED = [
    ("a", "b", utc(2024, 3, 1), {"w": 0.5, "n": 1}),
    ("b", "c", utc(1969, 12, 31), {"n": 2}),
]
FRAMES = {
    "arrow": lambda: pa.table(DATA),
    "arrow stream": lambda: pa.table(DATA).to_reader(max_chunksize=1),
    "pandas": lambda: pd.DataFrame(DATA),
    "pandas objects": lambda: pd.DataFrame(DATA, dtype=object),
    "pandas nullable": lambda: pd.DataFrame(DATA).convert_dtypes(),
    "pandas on arrow": lambda: pd.DataFrame(DATA).convert_dtypes(dtype_backend="pyarrow"),
    "pandas narrow": lambda: pd.DataFrame(DATA).astype(
        {"src": "category", "time": "datetime64[ns]", "w": "float32", "n": "uint8"}
    ),
    "pandas zoned": lambda: pd.DataFrame(DATA).assign(
        time=lambda frame: frame.time.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    ),
    "pandas periods": lambda: pd.DataFrame(DATA).assign(time=lambda f: f.time.dt.to_period("D")),
    "pandas time index": lambda: pd.DataFrame(DATA).set_index("time"),
    "pandas row labels": lambda: pd.DataFrame(DATA, index=[7, 3]),
    "polars": lambda: pl.DataFrame(DATA),
    "polars narrow": lambda: pl.DataFrame(DATA).cast(
        {"src": pl.Categorical, "dst": pl.Enum(["c", "b"]), "time": pl.Date, "n": pl.UInt64}
    ),
    "polars nan": lambda: pl.DataFrame(DATA | {"w": [0.5, float("nan")]}),
    "text times": lambda: pl.DataFrame(DATA | {"time": ["2024-03-01", " 31 Dec 1969"]}),
    "duckdb": lambda: duckdb.sql(
        "from (values ('a', 'b', date '2024-03-01', 0.5, 1::hugeint), "
        "('b', 'c', date '1969-12-31', null, 2)) t(src, dst, time, w, n)"
    ),
}


@pytest.mark.parametrize("frame", FRAMES)
def test_frame_gives_the_same_rows_whatever_its_types(frame):
    loaded = load(FRAMES[frame]())
    assert loaded.report.properties == {"w": "float", "n": "int"}
    assert edges(FRAMES[frame]()) == EXPECTED


@pytest.mark.parametrize("kind", [pa.int8(), pa.uint64(), pa.float64(), pa.decimal128(38, 2)])
def test_integer_ids_and_ticks_in_any_numeric_type(kind):
    column = pa.array([1, 100]).cast(kind)
    table = pa.table({"src": column, "dst": column, "time": column})
    assert repr(edges(table)) == repr([(1, 1, 1, {}), (100, 100, 100, {})])


def test_large_table_is_sliced_and_not_copied():
    numbers = np.arange(600_000)
    batches = load(pa.table({"src": numbers, "dst": numbers, "time": numbers})).batches
    assert np.array_equal(np.concatenate([batch.time for batch in batches]), numbers)
    for batch in batches:
        assert np.shares_memory(batch.time, numbers)
        assert np.shares_memory(batch.src.to_numpy(), numbers)


def test_pandas_column_of_numbers_then_text_is_text():
    ids = [*range(10_000), "x"]
    rows = edges(pd.DataFrame({"src": ids, "dst": 1, "time": 1, "w": ids}))
    assert (rows[0], rows[-1]) == (("0", "1", 1, {"w": "0"}), ("x", "1", 1, {"w": "x"}))


def test_pandas_objects_keep_their_values():
    frame = pd.DataFrame(
        {
            "id": pd.Series([2**62 + 1, 2.0], dtype=object),
            "seen": [date(2024, 3, 1), datetime(2024, 3, 1, 9)],
            "more": [{"a": 1}, {"b": 2}],
        }
    )
    assert vertices(frame) == [
        (2**62 + 1, None, {"seen": utc(2024, 3, 1), "more": '{"a": 1}'}),
        (2, None, {"seen": utc(2024, 3, 1, 9), "more": '{"b": 2}'}),
    ]


def test_columns_without_names_go_by_position():
    assert edges(pd.DataFrame([("a", "b", 1)])) == [("a", "b", 1, {})]
    assert edges(pl.DataFrame([("a", "b", 1)], orient="row")) == [("a", "b", 1, {})]


def test_rich_types_become_property_types():
    key = uuid.UUID(int=7)
    table = pa.table(
        {
            "id": pa.array([key.bytes] * 2, pa.uuid()),
            "list": pa.array([[9], [1, None]], pa.list_(pa.int8())),
            "fixed": pa.array([[9.0], [0.5]], pa.list_(pa.float32(), 1)),
            "struct": [{"a": 9}, {"a": 1}],
            "map": pa.array([[], [("k", 1)]], pa.map_(pa.string(), pa.int8())),
            "money": [Decimal("9"), Decimal("19.99")],
            "nanos": pa.array([9, -1], pa.timestamp("ns")),
            "code": ["9", "12"],
            "nothing": pa.array([9, None]),
        }
    )
    loaded = load(table.slice(1), src="id", dst="id", time=None)
    assert loaded.batches[0].properties["list"].type == pa.large_list(pa.int64())
    assert loaded.report.properties["struct"] == "dict"
    assert vertices(table.slice(1)) == [
        (
            str(key),
            None,
            {
                "list": [1, None],
                "fixed": [0.5],
                "struct": json.dumps({"a": 1}),
                "map": json.dumps({"k": 1}),
                "money": 19.99,
                "nanos": utc(1969, 12, 31, 23, 59, 59, 999_999),
                "code": "12",
            },
        )
    ]


def test_unusable_column_is_refused_unless_left_out():
    table = pa.table({"src": [1], "dst": [2], "time": [3], "took": [timedelta(1)], "ok": [True]})
    with pytest.raises(InputError, match=r"'took'.*duration.*properties="):
        load(table)
    with pytest.raises(InputError, match="an id is an integer or text"):
        load(table, src="ok", properties=[])
    assert edges(table, properties=["ok"]) == [(1, 2, 3, {"ok": True})]


def test_empty_table_loads_no_rows():
    for table in (pa.table(DATA).slice(0, 0), pd.DataFrame(), pl.DataFrame(DATA).clear()):
        assert load(table).batches == []


def test_parquet_file(tmp_path):
    pd.DataFrame(DATA, index=[7, 3]).to_parquet(tmp_path / "export")
    assert edges(tmp_path / "export") == EXPECTED


def test_parquet_folder_of_unlike_files(tmp_path):
    table = pa.table(DATA)
    pq.write_table(table.slice(0, 1), tmp_path / "part-0.parquet")
    pq.write_table(table.slice(1).select(["n", "time", "dst", "src"]), tmp_path / "part-1.parquet")
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / ".part-0.parquet.crc").write_text("x")
    assert edges(tmp_path) == EXPECTED


def test_partitioned_parquet_folder(tmp_path):
    table = pa.table(DATA | {"time": [day.date() for day in DAYS]})
    pq.write_to_dataset(table, tmp_path, partition_cols=["n", "time"])
    assert edges(tmp_path) == EXPECTED


def test_folder_without_a_table_is_refused(saved):
    with pytest.raises(InputError, match=r"no table.*README\.md"):
        load(saved("# Payments\n", "README.md").parent)


def test_run_end_encoded_text_is_written_out_from_its_slice():
    notes = pa.RunEndEncodedArray.from_arrays([2, 3, 5], ["x", None, "y"])
    table = pa.table({"src": [1] * 5, "dst": [2] * 5, "note": notes})[1:4]
    assert [row[3].get("note") for row in edges(table, time=None)] == ["x", None, "y"]

"""Files that could pass for something else, or lose something on the way."""

import contextlib
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from actorgraph.algorithms import EdgeList
from actorgraph.errors import InputError
from actorgraph.readers import limits
from tests.readers.reading import edges, load, utc


def test_sparks_dates_reach_from_the_year_1_to_9999(tmp_path):
    times = [utc(9999, 12, 31), utc(2500, 1, 1, 9), utc(1950, 6, 1, 12), utc(1, 1, 1, 0, 0, 0, 5)]
    table = pa.table({"src": [1] * 4, "dst": [2] * 4, "time": times})
    pq.write_table(table, tmp_path / "t", use_deprecated_int96_timestamps=True, store_schema=False)
    assert [row[2] for row in edges(tmp_path / "t")] == times


def test_cents_that_a_float_loses_are_noted(saved):
    sums = ["19.99", "10000000000000000.00", "12345678901234567.89"]
    table = pa.table({"src": [1] * 3, "dst": [2] * 3, "sum": list(map(Decimal, sums))})
    text = saved("src,dst,sum\n" + "".join(f"1,2,{value}\n" for value in sums))
    spreadsheet = saved(text.read_text().replace(",", ";").replace(".", ","), "german.csv")
    for source in (table, text, spreadsheet):
        (note,) = load(source, time=None).report.notes
        assert (note.column, note.value.replace(",", ".")) == ("sum", sums[2])
    assert not load(table[:2], time=None).report.notes


@pytest.mark.parametrize("people", [(40, 35), (1000, 1000)])
def test_contacts_whose_time_comes_first_are_not_taken_for_edges(saved, people):
    rows = [
        (32520 + k // 2 * 20, 1100 + 7 * k % people[0], 1130 + 5 * k % people[1]) for k in range(90)
    ]
    with pytest.raises(InputError, match="src=1, dst=2, time=0"):
        load(saved("".join("{} {} {}\n".format(*row) for row in rows)))


def test_a_list_in_order_of_its_sources_is_still_read(saved):
    rows = [(k // 30, 50 + 37 * k % 900, 11 * k % 1000) for k in range(90)]
    assert [row[:3] for row in edges(saved("".join("{} {} {}\n".format(*r) for r in rows)))] == rows


@pytest.mark.parametrize(
    "text",
    [
        "Hello there, this is a note.\nIt has two lines, each with a comma.\n",
        "Dear Ann, thanks for the file\nBest wishes, Bob\n",
        "Sorry,this page has moved.\nSorry,please try again later.\n",
        "<!DOCTYPE html>\n<html lang=en>\n<title>Not Found</title>\n",
        "<h1>Not Found</h1>\n<p>Try again</p>\n",
    ],
)
def test_prose_and_pages_are_no_graph(saved, text):
    with pytest.raises(InputError, match=r"prose|HTML"):
        load(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "Jon Snow, Arya Stark\nAcme Inc., Bolt Ltd.\n",
        "new york, los angeles\nlos angeles, san diego\n",
        "ice cream,hot fudge\napple pie,custard\n",
        "<urn:a> <urn:b>\n<urn:b> <urn:c>\n",
    ],
)
def test_names_of_several_words_are_no_prose(saved, text):
    assert len(edges(saved(text))) == 2


@pytest.mark.parametrize(
    "header",
    [
        "source_airport,target_airport",
        "fromCandidate,toCandidate",
        "leg_origin_code,leg_dest_code",
        "sourceairport,targetairport",
        "origin_port,destination_port",
    ],
)
def test_names_that_differ_in_the_usual_two_words(saved, header):
    path = saved(f"from_date,to_date,{header}\n1,2,OSL,BGO\n")
    assert edges(path, time=None)[0][:2] == ("OSL", "BGO")


async def test_our_own_list_of_events_loads_again(graph, tmp_path):
    rows = [("a", "b", 1, {"fee": 3}), ("b", "c", 2, {"fee": 4}), ("a", "c", 7, {"fee": 5})]
    for src, dst, time, values in rows:
        await graph.add_edge(time, src, dst, values)
    for number, view in enumerate([graph, graph.window(0, None), graph.rolling(5)]):
        table = view.execute(EdgeList(["fee"], events=True))
        await table.write_to(tmp_path / str(number))
        for source in (await table, tmp_path / str(number)):
            assert sorted(edges(source), key=lambda row: row[2]) == rows


def test_of_two_times_the_one_that_changes_is_advised_first(saved):
    with pytest.raises(InputError, match='Pass time="time" or time="date"'):
        load(saved("src,dst,date,time\n1,2,9,1\n1,2,9,2\n"))
    with pytest.raises(InputError, match="could each be the time"):
        load(saved("timestamp,src,dst,time\n8,1,2,1\n9,1,2,2\n"))


LONG = pa.DictionaryArray.from_arrays([0] * 2000, ["x" * 50_000])
SHARED = {
    "dictionary": (LONG, {}),
    "after nulls": (pa.DictionaryArray.from_arrays([None] + [0] * 1999, LONG.dictionary), {}),
    "one list": (pa.ListArray.from_arrays([0] + [2000] * 2000, LONG), {}),
    "struct": (pa.StructArray.from_arrays([LONG], ["a"]), {}),
    "long name": (pa.StructArray.from_arrays([pa.repeat(1, 2000)], ["a" * 50_000]), {}),
    "numbers": (pa.ListArray.from_arrays([0] + [2**21] * 2000, pa.repeat(1, 2**21)), {}),
    "prefixes": (
        pa.repeat("x" * 5000, 2000),
        {"use_dictionary": False, "column_encoding": {"x": "DELTA_BYTE_ARRAY"}},
    ),
}


@pytest.mark.parametrize(("column", "options"), SHARED.values(), ids=SHARED)
def test_parquet_is_stopped_before_it_has_expanded(tmp_path, monkeypatch, column, options):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**20)
    table = pa.table({"src": [1] * 2000, "dst": [2] * 2000, "x": column})
    pq.write_table(table, path := tmp_path / "t", compression="zstd", store_schema=False, **options)
    counted = []
    add = limits.Expansion.add
    monkeypatch.setattr(limits.Expansion, "add", lambda *a: (counted.append(a[2]), add(*a)))
    with pytest.raises(InputError, match="250 times"):
        load(path, time=None)
    assert max(counted, default=0) < 2**21
    assert load(path, time=None, properties=[]).report.rows == 2000


def test_parquet_with_one_long_value_is_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**16)
    memos = ["x" * 5000, *(f"memo {k % 7}" for k in range(999))]
    table = pa.table({"src": range(1000), "dst": [0] * 1000, "memo": memos})
    pq.write_table(table, tmp_path / "t", row_group_size=300)
    assert [row[3]["memo"] for row in edges(tmp_path / "t", time=None)] == memos


def test_no_damage_to_parquets_footer_ends_the_process(tmp_path):
    pq.write_table(
        pa.table({"src": ["a"], "dst": ["b"], "l": [["x"]]}),
        path := tmp_path / "t",
        store_schema=False,
    )
    data = path.read_bytes()
    footer = range(len(data) - 8 - int.from_bytes(data[-8:-4], "little"), len(data) - 8)
    for place in footer:
        path.write_bytes(data[:place] + b"\0" + data[place + 1 :])
        with contextlib.suppress(InputError):
            assert load(path, time=None).report.rows <= 1


def test_a_workbooks_shared_text_counts_for_each_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**20)
    book = openpyxl.Workbook()
    for _ in range(300):
        book.active.append([1, 2, "x" * 30_000])
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match="250 times"):
        load(tmp_path / "b.xlsx", time=None)

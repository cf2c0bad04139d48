"""Files in the forms in which people publish them. The values are made up."""

import json
from datetime import date, datetime, time
from email.utils import parsedate_to_datetime

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io

from actorgraph.errors import InputError
from tests.readers.reading import edges, load, rows_of, utc, vertices


def noted(loaded):
    return [(note.line, note.value) for note in loaded.report.notes]


@pytest.mark.parametrize("row", ["{t},81,72", "81,{t},72", "81 72 {t}", '["{t}", 81, 72]'])
def test_dates_are_the_time_wherever_they_stand(saved, row):
    path = saved(row.format(t="2023-05-17T13:56:07") + "\n")
    assert edges(path) == [(81, 72, utc(2023, 5, 17, 13, 56, 7), {})]


def test_dates_are_the_time_of_a_table_without_names():
    assert edges(pd.DataFrame([[datetime(2023, 5, 17), 8, 7]])) == [(8, 7, utc(2023, 5, 17), {})]


@pytest.mark.parametrize(
    "text",
    [
        "1385982020 401 407\n1385982040 407 412\n",
        "1385982020000,401,407\n",
        "20 401 407\n40 407 412\n40 412 401\n60 401 412\n",
    ],
)
def test_numbers_that_suggest_another_order_are_refused(saved, text):
    with pytest.raises(InputError, match="src=1, dst=2, time=0"):
        load(saved(text))
    assert edges(saved(text), time=0)[0][:2] == (401, 407)
    assert edges(saved(text), src=0, dst=1, time=2)[0][1:3] == (401, 407)


def test_long_ids_are_not_taken_for_times(saved):
    assert edges(saved("1385982020 1385982021 5\n")) == [(1385982020, 1385982021, 5, {})]


def test_line_in_the_shape_of_the_data_is_data(saved):
    rows = edges(saved("#made by hand\n#c d 2\n#e d 3\nd f 3\n"))
    assert [row[:3] for row in rows] == [("#c", "d", 2), ("#e", "d", 3), ("d", "f", 3)]
    assert edges(saved("d f 3\n" * 500 + "%c d 2\n"))[-1][0] == "%c"


@pytest.mark.parametrize(
    ("data", "line"), [("1 2 5", "#1 9 6"), ("a,b,5", "# c,d,6"), ("a b", "#c d")]
)
def test_comment_in_the_shape_of_the_data_is_reported(saved, data, line):
    loaded = load(saved(f"{data}\n{line}\n# a remark of no such shape\n{data}\n"))
    assert (loaded.report.rows, noted(loaded)) == (2, [(2, line)])


@pytest.mark.parametrize("lead", ["%%", "%"])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("field", ["integer", "real", "pattern"])
def test_matrix_market_gives_the_entries_that_scipy_reads(saved, lead, symmetry, field):
    entries = ["2 1 7", "3 1 8", "5 4 9", *["4 4 2"] * (symmetry != "skew-symmetric")]
    body = "".join(f"{entry[:3] if field == 'pattern' else entry}\n" for entry in entries)
    text = f"MatrixMarket matrix coordinate {field} {symmetry}\n% note\n5 5 {len(entries)}\n{body}"
    as_array = {"spmatrix": False} if np.lib.NumpyVersion(scipy.__version__) >= "1.15.0" else {}
    matrix = scipy.io.mmread(saved("%%" + text, "m.mtx"), **as_array)
    weights = [{} if field == "pattern" else {"weight": weight} for weight in matrix.data]
    expected = zip(matrix.row + 1, matrix.col + 1, [None] * matrix.nnz, weights, strict=True)
    assert sorted(edges(saved(lead + text))) == sorted(expected)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("coordinate real general\n5 5 3\n2 1 7\n", "3 entries.*has 1"),
        ("coordinate real general\n2 5 1\n2 1 7\n", "src=0, dst=1"),
        ("array real general\n1 1\n7\n", "coordinate"),
    ],
)
def test_matrix_that_is_no_whole_graph_is_refused(saved, rest, cause):
    with pytest.raises(InputError, match=cause):
        load(saved("%%MatrixMarket matrix " + rest))


def amounts(cells, name="w"):
    return f"src,dst,time,{name}\n" + "".join(f'a,b,1,"{cell}"\n' for cell in cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["$1,200.00", "($35.10)", "$(2.50)", "$-1.00"], [1200, -35.1, -2.5, -1]),
        (["0.00", "(35.10)", "$4.00", "2.50-"], [0, -35.1, 4, -2.5]),
        (["5", "19900000000000000000"], [5, 1.99e19]),
    ],
)
def test_odd_amounts_are_numbers(saved, cells, expected):
    assert [row[3]["w"] for row in edges(saved(amounts(cells)))] == expected


def test_rounded_amount_is_reported(saved):
    loaded = load(saved(amounts(["5", 2**70], "value")))
    assert (rows_of(loaded)[1][3], noted(loaded)) == ({"value": 2.0**70}, [(3, str(2**70))])


@pytest.mark.parametrize("odd", ["about 2", "007", "€5", "1,5", str(2**70)])
def test_value_that_keeps_numbers_text_is_reported(saved, odd):
    usual = {"€5": "$2", "1,5": "2.5"}.get(odd, "2")
    loaded = load(saved(amounts([usual, usual, odd, usual])))
    assert (loaded.report.properties, noted(loaded)) == ({"w": "text"}, [(4, odd)])


def test_plain_text_is_not_reported(saved):
    assert noted(load(saved(amounts(["rent", "tea", "7"])))) == []


@pytest.mark.parametrize("day", ["2024-03-14", "14/03/2024", "20240314"])
@pytest.mark.parametrize("options", [{}, {"time": ("Date", "Time")}, {"time": [0, 1]}])
def test_date_and_time_of_day_are_joined(saved, day, options):
    loaded = load(saved(f"Date,Time,From,To\n{day},9:30 PM,a,b\n"), **options)
    assert rows_of(loaded) == [("a", "b", utc(2024, 3, 14, 21, 30), {})]
    assert loaded.report.time == ("Date", "Time")


def test_date_and_time_of_day_are_joined_in_every_format(saved, tmp_path):
    row = {"src": "a", "dst": "b", "date": date(2024, 3, 14), "time": time(9, 30)}
    book = openpyxl.Workbook()
    for cells in (list(row), list(row.values()), ["Total"]):
        book.active.append(cells)
    book.save(tmp_path / "book.xlsx")
    texts = saved(json.dumps(row, default=str), "j"), saved("a b 2024-03-14 09:30\n")
    for source in (pa.Table.from_pylist([row]), tmp_path / "book.xlsx", *texts):
        assert edges(source) == [("a", "b", utc(2024, 3, 14, 9, 30), {})]


@pytest.mark.parametrize("last", ["Total,,,12", ",,,12", ",,Grand total:,12", "TOTAL,12"])
def test_last_row_of_totals_is_left_out_and_reported(saved, last):
    text = f"src,dst,time,w\n1,2,3,5\n2,3,4,7\n{last}\n"
    loaded = load(saved(text + "\n"))
    assert rows_of(loaded) == [(1, 2, 3, {"w": 5}), (2, 3, 4, {"w": 7})]
    assert [line for line, _ in noted(loaded)] == [4]
    with pytest.raises(InputError, match="line 4"):
        load(saved(text + "3,4,5,6\n"))


def test_vertex_may_be_called_total(saved):
    assert edges(saved("Shell,BP,1\nTotal,BP,2\n"))[1] == ("Total", "BP", 2, {})


@pytest.mark.parametrize("options", [{}, {"time_format": "%a, %d %b %Y %H:%M:%S %z"}])
def test_mail_date_may_name_its_zone_after_the_offset(saved, options):
    written = "Mon, 14 May 2001 16:39:00 -0700 (PDT)"
    [row] = edges(saved(f'from,to,date\na,b,"{written}"\n'), **options)
    assert row[2] == parsedate_to_datetime(written)


@pytest.mark.parametrize("delimiter", " ,\t")
@pytest.mark.parametrize(
    "data", [{}, {"time": 3}, {"weight": np.float64(0.5)}, {"time": 3, "note": "it's, {so}"}]
)
def test_edge_list_of_networkx(tmp_path, delimiter, data):
    graph = nx.DiGraph([(1, 2, data), (2, 3, data)])
    nx.write_edgelist(graph, tmp_path / "list", delimiter=delimiter)
    rest = {key: value for key, value in data.items() if key != "time"}
    assert edges(tmp_path / "list") == [(u, v, data.get("time"), rest) for u, v in graph.edges]


def test_attributes_are_never_run_as_code(saved):
    with pytest.raises(InputError, match="line 2"):
        load(saved("a b {}\nb c {'w': len('x')}\n"))


@pytest.mark.parametrize("indent", [None, 1])
def test_object_that_wraps_its_rows(saved, small_blocks, indent):
    rows = [{"from": "é", "to": "b", "timeStamp": n} for n in range(3000)]
    for whole in ({"status": "1", "result": rows}, {"data": {"tags": ["x"], "rows": rows}, "n": 1}):
        path = saved(json.dumps(whole, indent=indent, ensure_ascii=False))
        assert edges(path) == [("é", "b", n, {}) for n in range(3000)]


def test_node_link_gives_edges_or_vertices(saved):
    links = [{"source": 1, "target": 2, "time": 3}]
    path = saved(json.dumps({"graph": {}, "nodes": [{"id": 1}, {"id": 2}], "links": links}))
    assert (edges(path), noted(load(path))) == ([(1, 2, 3, {})], [(1, "nodes")])
    assert vertices(path) == [(1, None, {}), (2, None, {})]


def test_row_that_holds_a_list_is_no_wrapper(saved):
    row = {"src": 1, "dst": 2, "time": 3, "hops": [{"src": 7, "dst": 8}]}
    assert edges(saved(json.dumps(row)))[0][:3] == (1, 2, 3)


def test_two_lists_of_edges_are_refused(saved):
    rows = [{"src": 1, "dst": 2}]
    with pytest.raises(InputError, match="'old' and 'new'"):
        load(saved(json.dumps({"old": rows, "new": rows})))


@pytest.mark.parametrize(
    "row", ["string,string,int,float", ",,s,EUR", "#who,whom,when,how much", "-,-,[s],[kg]"]
)
def test_row_of_types_or_units_is_left_out_and_reported(saved, row):
    loaded = load(saved(f"src,dst,time,w\n{row}\n1,2,3,0.5\n"))
    assert (rows_of(loaded), noted(loaded)) == ([(1, 2, 3, {"w": 0.5})], [(2, row)])


def test_bad_first_row_is_not_taken_for_units(saved):
    with pytest.raises(InputError, match="line 2"):
        load(saved("src,dst,time\na,b,soon\nc,d,3\n"))


@pytest.mark.parametrize(
    "names",
    [
        "SOURCE_SUBREDDIT,TARGET_SUBREDDIT",
        "node1,node2",
        ":START_ID,:END_ID",
        ":START_ID(User),:END_ID(Film)",
        "cityFrom,cityTo",
    ],
)
def test_plain_names_of_the_ends(saved, names):
    assert edges(saved(f"time,{names}\n1,a,b\n")) == [("a", "b", 1, {})]
    assert edges(saved(f"{names}\na,b\n")) == [("a", "b", None, {})]

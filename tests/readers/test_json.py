import gzip
import json

import pytest

from actorgraph.errors import InputError
from tests.readers.reading import edges, load, rows_of, utc


def lines(rows):
    return "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)


FORMS = {
    "lines": lines,
    "array": json.dumps,
    "indented array": lambda rows: json.dumps(rows, indent=2),
    "indented objects": lambda rows: "\n".join(json.dumps(row, indent=2) for row in rows),
    "gzip": lambda rows: gzip.compress(lines(rows).encode()),
    "byte-order mark": lambda rows: json.dumps(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: lines(rows).encode("utf-16"),
    "crlf and blanks": lambda rows: lines(rows).replace("\n", "\r\n \r\n"),
    "trailing comma": lambda rows: json.dumps(rows)[:-1] + ",]",
    "comment": lambda rows: "// export\n" + json.dumps(rows),
    "code fence": lambda rows: f"```json\n{lines(rows)}```\n",
    "key order": lambda rows: lines([rows[0], dict(reversed(rows[1].items()))]),
    "rows as arrays": lambda rows: json.dumps([list(rows[0]), *(list(r.values()) for r in rows)]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("written", "time"), [(7, 7), ("7", 7), ("2024-03-01T09:30:00", utc(2024, 3, 1, 9, 30))]
)
def test_form_gives_the_clean_rows(saved, form, written, time):
    note = 'a "}] \\'
    rows = [
        {"_from": "Zoë", "_to": "李", "time": written, "w": 1, "note": note, "on": "2024-01-02"},
        {"_from": "李", "_to": "7", "time": written, "w": 2.5, "note": "12", "on": None},
    ]
    assert edges(saved(FORMS[form](rows), "data")) == [
        ("Zoë", "李", time, {"w": 1.0, "note": note, "on": utc(2024, 1, 2)}),
        ("李", "7", time, {"w": 2.5, "note": "12"}),
    ]


def test_quotes_mean_text_unless_everything_is_quoted(saved):
    row = {"src": "1", "dst": "2", "time": "3", "w": "0.5", "zip": "02134"}
    assert edges(saved(lines([row]))) == [(1, 2, 3, {"w": 0.5, "zip": "02134"})]
    assert edges(saved(lines([row | {"time": 3}]))) == [("1", "2", 3, {"w": "0.5", "zip": "02134"})]


def test_ids_do_not_pass_through_a_float(saved):
    rows = [{"src": 2**62 + 1, "dst": 1}, {"src": 2.0, "dst": 1}]
    assert [row[0] for row in edges(saved(lines(rows)))] == [2**62 + 1, 2]


def test_lists_and_dicts_are_kept_as_written(saved):
    rows = [
        {"src": 1, "dst": 2, "time": 1, "tags": [], "more": {"a": 1}, "days": ["2024-03-01"]},
        {"src": 1, "dst": 2, "time": 2, "tags": [1, 2.5], "more": {"b": [2.5]}},
    ]
    first, second = (row[3] for row in edges(saved(lines(rows))))
    assert (json.loads(first["more"]), json.loads(second["more"])) == ({"a": 1}, {"b": [2.5]})
    assert (first["tags"], second["tags"], first["days"]) == ([], [1.0, 2.5], ["2024-03-01"])


@pytest.mark.parametrize("dump", [lines, json.dumps])
def test_late_rows_may_bring_text_and_new_keys(saved, small_blocks, dump):
    rows = [{"src": n, "dst": 0, "time": n, "w": n} for n in range(3000)]
    rows.append({"src": "x", "dst": 0, "time": 0, "w": "n/a", "late": True})
    expected = [(str(n), "0", n, {"w": n}) for n in range(3000)]
    path = saved(dump(rows))
    assert edges(path) == [*expected, ("x", "0", 0, {"late": True})]
    assert edges(path, properties=["late"])[-2:] == [
        ("2999", "0", 2999, {}),
        ("x", "0", 0, {"late": True}),
    ]


def test_bad_lines_are_named(saved):
    good = '{"src": 1, "dst": 2}\n'
    path = saved(good + '\n{"src": 1, "dst\n{"src": 1}\n17\n' + good)
    with pytest.raises(InputError, match=r"line 3.*not valid JSON"):
        load(path)
    loaded = load(path, on_error="skip")
    assert (len(rows_of(loaded)), [p.line for p in loaded.report.problems]) == (2, [3, 4, 5])


def test_bad_item_of_an_array_has_its_line(saved):
    rows = [{"src": 1, "dst": 2, "time": time} for time in (1, 2, "soon")]
    with pytest.raises(InputError, match="line 12: cannot read 'soon'"):
        load(saved(json.dumps(rows, indent=1)))


@pytest.mark.parametrize("end", ["", ', {"src": 3', ", 17]", ', 17, {"src": 1, "dst": 2}]'])
def test_broken_array_is_refused(saved, end):
    with pytest.raises(InputError, match="cut short"):
        load(saved('[{"src": 1, "dst": 2}' + end))


def test_file_of_broken_lines_is_not_an_empty_graph(saved):
    with pytest.raises(InputError, match="line 1"):
        load(saved('{"src": 1, "dst": \n'))

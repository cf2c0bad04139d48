import sys
from datetime import datetime

import openpyxl
import pytest

from actorgraph.errors import Error, InputError
from tests.readers.reading import edges, load, utc

HEADER = ["Source", "Target ", "Date", "amount"]
NOTES = [["About"], ["Made by", "accounts"]]


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


FORMS = {
    "clean": lambda rows: {"data": rows},
    "titles and gaps": lambda rows: {"data": [["Report"], [], *rows[:2], [], rows[2]]},
    "offset": lambda rows: {"data": [[], *([None, *row] for row in rows)]},
    "all as text": lambda rows: {"data": [list(map(str, row)) for row in rows]},
    "among notes": lambda rows: {"before": NOTES, "data": rows, "after": NOTES, "empty": []},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("written", "time"), [(7, 7), (datetime(2024, 3, 1, 9, 30), utc(2024, 3, 1, 9, 30))]
)
def test_form_gives_the_clean_rows(workbook, form, written, time):
    rows = [HEADER, [1, 2, written, 1.234], [2, 123456789012345, written, "#N/A"]]
    assert edges(workbook(**FORMS[form](rows))) == [
        (1, 2, time, {"amount": 1.234}),
        (2, 123456789012345, time, {}),
    ]


def test_sheet_without_a_header(workbook):
    assert edges(workbook(data=[[None, "a", "007", 1]])) == [("a", "007", 1, {})]


def test_two_tables_need_a_choice(workbook):
    path = workbook(May=[HEADER, ["a", "b", 5]], June=[HEADER, ["c", "d", 6]])
    with pytest.raises(InputError, match='sheet="May" or sheet="June"'):
        load(path)
    assert edges(path, sheet="june") == edges(path, sheet=1) == [("c", "d", 6, {})]
    with pytest.raises(InputError, match="no sheet 'July'"):
        load(path, sheet="July")


def test_options_for_typed_text_leave_real_cells_alone(workbook):
    rows = [HEADER, ["a", "b", datetime(2024, 3, 4), 1.234], ["a", "b", "03/04/2024", "1.234"]]
    assert edges(workbook(data=rows), time_format="%d/%m/%Y", decimal=",") == [
        ("a", "b", utc(2024, 3, 4), {"amount": 1.234}),
        ("a", "b", utc(2024, 4, 3), {"amount": 1234.0}),
    ]


def test_bad_row_has_the_sheets_row_number(workbook):
    with pytest.raises(InputError, match="sheet 'data', line 5: cannot read 'soon'"):
        load(workbook(data=[["Report"], HEADER, ["a", "b", 1], [], ["a", "b", "soon"]]))


def test_missing_extra_says_how_to_install_it(workbook, monkeypatch):
    path = workbook(data=[HEADER])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(Error, match=r"pip install.*xlsx"):
        load(path)

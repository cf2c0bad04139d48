import io

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.conftest import ROOT
from tests.page.steps import choose_file, drop, expect_rows, find, submit, visit


def workbook():
    book = openpyxl.Workbook()
    for sheet, payee in [(book.active, "bob"), (book.create_sheet("May"), "cy")]:
        sheet.append(["src", "dst", "time", "amount"])
        sheet.append(["ann", payee, 1, 5])
    book.save(file := io.BytesIO())
    return file.getvalue()


QUESTIONS = {
    "sheet": (workbook(), "May", ["cy", "5"]),
    "decimal": (b"src;dst;time;amount\nann;bob;1;1.234\n", ",", ["bob", "1234"]),
    "encoding": ("src,dst,time,amount\nann,Борис,1,5\n".encode("cp1251"), "cp1251", ["Борис", "5"]),
}


@pytest.mark.parametrize("option", QUESTIONS)
def test_the_question_that_a_file_raises_has_a_field(page, daemon, option):
    content, answer, cells = QUESTIONS[option]
    visit(page, daemon)
    choose_file(page, "payments", content)
    field = page.locator(f"#asked [name={option}]")
    expect(page.locator(f"#asked option[value='{answer}']")).to_be_attached()
    (field.select_option if option == "decimal" else field.fill)(answer)
    page.click("#reading [value=load]")
    find(page, "ann")
    expect_rows(page, "#ledger", [["1", "ann", *cells]])


def test_a_picture_is_refused_with_no_question(page, daemon):
    visit(page, daemon)
    choose_file(page, "page.png", (ROOT / "docs/images/page.png").read_bytes())
    expect(page.locator("#notice")).to_contain_text("page.png: this is a picture")
    expect(page.locator("#reading")).to_be_hidden()


def test_files_that_are_dropped_together_are_all_loaded_or_named(page, api, daemon):
    visit(page, daemon)
    drop(page, {"a.csv": "src,dst\n1,2\n", "b.pdf": "%PDF-1.7", "c.csv": "src,dst\n1,2\n2,3\n"})
    expect(page.locator("#notice")).to_contain_text("b.pdf: this is a PDF")
    expect(page.locator("#notice")).to_contain_text("c.csv")
    expect(page.locator("#graphs option")).to_have_text(["a", "c"])
    assert [api.get(f"/v1/graphs/{name}").json()["events"] for name in "ac"] == [1, 2]


def test_a_file_that_is_chosen_again_while_it_loads_is_loaded_once(page, api, daemon):
    visit(page, daemon)
    held = []
    page.route("**/graphs/once*/edges?*", lambda route: held.append(route))
    with page.expect_request("**/graphs/once/edges?*"):
        choose_file(page, "once.csv", b"src,dst\n1,2\n")
    choose_file(page, "once.csv", b"src,dst\n1,2\n")
    choose_file(page, "last.csv", b"src,dst\n1,2\n")
    held[0].continue_()
    expect(page.locator("#graphs")).to_have_value("last")
    assert len(held) == 1
    assert api.get("/v1/graphs").json()["graphs"] == ["last", "once"]
    assert api.get("/v1/graphs/once").json()["events"] == 1


def test_the_sample_loads_once_and_each_sample_pattern_finds_something_in_it(page, api, daemon):
    visit(page, daemon)
    page.dblclick("#sample")
    page.click("#tab-patterns")
    samples = page.locator("#samples option:enabled").all_text_contents()
    assert len(samples) == 5
    for sample in samples:
        page.select_option("#samples", sample)
        submit(page, "#match")
        page.locator("#table tbody tr").first.click()
        expect(page.locator("#walk .vertex").nth(1)).to_be_visible()
    lines = "import('./static/sample.js').then(it => it.sampleFile().text())"
    assert api.get("/v1/graphs").json()["graphs"] == ["generated-sample"]
    events = api.get("/v1/graphs/generated-sample").json()["events"]
    assert events == page.evaluate(lines).count("\n")

import json
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.daemon.process import Daemon
from tests.page.steps import MARKUP, PAYMENTS, drag, find, open_payments, run, visit, write


def test_reload_back_and_a_pasted_link_give_the_same_view(new_page, api, daemon):
    page = new_page()
    write(api, [("x", "y", 1)], "a first in the alphabet")
    open_payments(page, daemon)
    drag(page, -0.48, 4)
    window = page.inner_text("#range")
    page.fill("#where", "amount > 1 and src != 'token=&#'")
    find(page, MARKUP)
    expect(page.locator("#account-name")).to_have_text(MARKUP)
    run(page, "temporal-paths", seeds="ann")
    page.locator("#table tbody tr").first.click()

    def shows_it_all(page):
        events = ["2024-03-01 09:00 · 999.99", "2024-03-01 09:20 · 950.5"]
        expect(page.locator("#walk .event")).to_have_text(events)
        expect(page.locator("#graphs")).to_have_value("g")
        expect(page.locator("#range")).to_have_text(window)
        expect(page.locator("#where")).to_have_value("amount > 1 and src != 'token=&#'")
        expect(page.locator("#shown")).to_have_text(f"3 vertices, 3 edges around {MARKUP}")
        expect(page.locator("#parameters [name=seeds]")).to_have_value("ann")
        expect(page.locator("#account-name")).to_have_text(MARKUP)

    shows_it_all(page)
    link = page.evaluate("location.href")
    assert daemon.token not in link
    page.reload()
    shows_it_all(page)

    colleague = new_page()
    colleague.goto(link)
    colleague.fill("#token", daemon.token)
    colleague.keyboard.press("Enter")
    shows_it_all(colleague)

    page.select_option("#graphs", "a first in the alphabet")
    expect(page.locator("#shown")).to_have_text("2 vertices, 1 edge")
    expect(page.locator("#where")).to_have_value("")
    expect(page.locator("#result")).to_be_hidden()
    page.go_back()
    shows_it_all(page)
    for _ in ("row", "job", "tab", "account"):
        page.go_back()
    expect(page.locator("#shown")).to_have_text("3 vertices, 3 edges")
    page.go_back()
    expect(page.locator("#where")).to_have_value("")
    page.go_back()  # the whole drag
    expect(page.locator("#shown")).to_have_text("5 vertices, 4 edges")
    assert daemon.token not in page.evaluate("location.href")

    (job,) = api.get("/v1/jobs").json()["jobs"]
    api.delete(f"/v1/jobs/{job['id']}").raise_for_status()
    colleague.reload()
    expect(colleague.locator("#status")).to_contain_text("no longer kept")
    colleague.click("#run")
    expect(colleague.locator("#page")).to_have_text("3 rows")


def test_a_link_that_is_wrong_says_so(page, api, daemon):
    write(api, PAYMENTS)
    visit(page, daemon, graph=MARKUP)
    expect(page.locator("#graph-fault")).to_contain_text(f"There is no graph “{MARKUP}”")
    expect(page.locator("#workspace")).to_be_hidden()
    job = {"id": "../graphs/g", "chain": [{"algorithm": "degree", "params": {}}], "view": {}}
    visit(page, daemon, graph="g", job=json.dumps(job))
    expect(page.locator("#notice")).to_contain_text("The job in this link cannot be read")
    visit(page, daemon, graph="g", account="ann", list_sort="gone", list_page=9)
    expect(page.locator("#ledger tbody tr")).to_have_count(3)


def test_a_graph_is_deleted_once_that_is_confirmed(page, api, daemon):
    write(api, [("x", "y", 1)], "other")
    open_payments(page, daemon)
    page.click("#delete")
    expect(page.locator("#consequence")).to_contain_text("5 events")
    page.keyboard.press("Enter")  # on Cancel
    expect(page.locator("#confirm")).to_be_hidden()
    assert api.get("/v1/graphs").json()["graphs"] == ["g", "other"]
    page.click("#delete")
    page.click("#confirmed")
    expect(page.locator("#shown")).to_have_text("2 vertices, 1 edge")
    expect(page.locator("#graphs option")).to_have_text(["other"])
    assert api.get("/v1/graphs").json()["graphs"] == ["other"]
    page.click("#delete")
    page.click("#confirmed")
    expect(page.locator("#welcome")).to_be_visible()


def test_the_page_shows_one_graph_throughout_a_restart(page, tmp_path):
    flags = ["--data", tmp_path, "--warm", "none", "--partitions", 2]
    with Daemon(*flags) as first:
        write(first.client, [("x", "y", 1)], "other")
        open_payments(page, first)
        page.fill("#where", "amont > 1")
        page.click("#run")
        expect(page.locator("#status")).to_contain_text("amont")
    page.select_option("#graphs", "other")
    expect(page.locator("#offline")).to_be_visible()
    expect(page.locator("#workspace")).to_be_hidden()
    expect(page.locator("#summary")).to_be_empty()
    with Daemon(*flags, "--port", urlsplit(first.url).port):
        expect(page.locator("#shown")).to_have_text("2 vertices, 1 edge")
        expect(page.locator("#graphs")).to_have_value("other")
        expect(page.locator(".error:visible, .fault:visible")).to_have_count(0)

from playwright.sync_api import expect

from tests.page.steps import MARKUP, choose_file, expect_rows, open_payments, submit, write

FIRST, SECOND = f"ann → {MARKUP}: 2024-03-01 09:00 · 999.99", "2024-03-01 09:20 · 950.5"


def drawn(page, *events):
    expect(page.locator("#walk-drawing")).to_have_attribute("aria-label", ". ".join(events))


def test_a_typed_shape_is_matched_and_a_match_is_drawn_as_its_events_ran(page, daemon):
    open_payments(page, daemon)
    page.click("#tab-patterns")
    page.fill("#pattern [name=shape]", "(a)-[p]->(m")
    page.click("#match")
    expect(page.locator("#status")).to_contain_text("expected ')'")
    page.fill("#pattern [name=within]", "1 hour")
    page.fill("#pattern [name=where]", "a == 'ann'")
    onward = f"{MARKUP} → Smith, John: {SECOND}"
    for shape, events in {
        "(a)-[p]->(m)-[p_2]->(b)": [FIRST, onward],
        "(m)<-[p]-(a), (m)-[q]->()": [FIRST, f"{MARKUP} → ( ): {SECOND}"],
        "(a)-[p]->{2,3}(b)": [FIRST, onward],
        "(a)-->(m)-[q]-(b)": [f"ann → {MARKUP}: ", onward.replace("→", "–")],
    }.items():
        page.fill("#pattern [name=shape]", shape)
        submit(page, "#match")
        expect(page.locator("#page")).to_have_text("1 match")
        page.click("#table tbody tr")
        drawn(page, *events)
    page.click("#walk .vertex:has-text('Smith') circle")
    expect(page.locator("#account-name")).to_have_text("Smith, John")


def test_a_pattern_becomes_a_watch_whose_alerts_arrive_and_outlive_a_reload(page, api, daemon):
    open_payments(page, daemon)
    page.click("#tab-patterns")
    page.select_option("#samples", "Passed on")
    page.click("#watch")
    expect(page.locator("#heard")).to_have_text("Listening to “Passed on”: 0 alerts")
    write(api, [("flo", "gus", "2024-03-10T12:30Z", 5), ("flo", MARKUP, "2024-03-10T12:40Z", 990)])
    alert = ["ed", "flo", MARKUP, "2024-03-10 12:00", "1000", "2024-03-10 12:40", "990"]
    expect_rows(page, "#alerts", [alert])
    expect(page.locator("#alerts tbody tr")).to_be_in_viewport()
    more = b"src,dst,time,amount\nflo,hal,2024-03-10T12:50Z,901.5\n"
    choose_file(page, "more.csv", more, "#more-events")
    expect(page.locator("#heard")).to_have_text("Listening to “Passed on”: 2 alerts")
    page.locator("#alerts tbody tr").first.click()
    events = "ed → flo: 2024-03-10 12:00 · 1000", "flo → hal: 2024-03-10 12:50 · 901.5"
    drawn(page, *events)
    page.reload()
    drawn(page, *events)
    expect(page.locator("#alerts tbody tr")).to_have_count(2)

    page.get_by_role("button", name="Remove Passed on").click()
    page.click("#confirmed")
    expect(page.locator("#watch-list li, #alerts tbody tr")).to_have_count(0)
    assert api.get("/v1/graphs/g/watches").json()["watches"] == []

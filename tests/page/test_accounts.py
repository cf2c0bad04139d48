import math

import pytest
from playwright.sync_api import expect

from tests.page.steps import (
    MARKUP,
    PAYMENTS,
    downloaded,
    expect_rows,
    find,
    open_payments,
    painted,
    place_of,
    visit,
)


def test_an_account_is_found_whatever_its_case_and_shows_its_payments(page, api, daemon):
    rows = [{"id": "ann", "time": "2024-01-01", "country": MARKUP}]
    api.post("/v1/graphs/g/vertices", json=rows).raise_for_status()
    open_payments(page, daemon)
    page.fill("#find-account", MARKUP + "y")
    expect(page.locator("#found-note")).to_have_text(f"There is no account like “{MARKUP}y” in g.")
    page.fill("#find-account", "smith ,  JO")
    expect(page.locator("#suggestions li")).to_have_text(["Smith, John"])
    find(page, "  ANN ")
    expect(page.locator("#account-name")).to_have_text("ann")
    expect(page.locator("#properties dd")).to_have_text([MARKUP])
    expect(page.locator("#totals dd")).to_have_text(
        ["1,000.09 in 2 events", "123.45 in 1 event", "2024-03-01 09:00", "2024-03-05"]
    )
    events = [
        ["2024-03-05", "ann", MARKUP, "0.1"],
        ["2024-03-02 10:00:30", "Smith, John", "ann", "123.45"],
        ["2024-03-01 09:00", "ann", MARKUP, "999.99"],
    ]
    expect_rows(page, "#ledger", events)
    expect(page.locator("#account-activity .out:not([height='0'])")).to_have_count(2)
    page.click("#ledger th:has-text('amount') button")
    expect_rows(page, "#ledger", events[::-1])
    amounts = [row["amount"] for row in downloaded(page, "#ledger .save")]
    assert amounts == ["999.99", "123.45", "0.1"]

    page.click("#list-counterparties")
    totals = [
        [MARKUP, "1000.09", "", "2", "0", "2024-03-01 09:00", "2024-03-05"],
        ["Smith, John", "", "123.45", "0", "1", "2024-03-02 10:00:30", "2024-03-02 10:00:30"],
    ]
    expect_rows(page, "#ledger", totals)
    page.click("#ledger td button:has-text('Smith')")
    expect_rows(page, "#ledger", events[1:2])
    page.click("#account-chips .chip")
    page.fill("#where", "amount > 500")
    page.keyboard.press("Enter")
    expect_rows(page, "#ledger", events[2:])

    visit(page, daemon, graph="g", account="nobody")
    expect(page.locator("#account > .fault")).to_contain_text("there is no vertex 'nobody'")


def test_a_hubs_events_come_a_page_at_a_time(page, api, daemon):
    hub = 2**62 + 1  # which JavaScript cannot hold as a number
    text = "src,dst,time,amount\n" + "".join(f"{k},{hub},{k},{k % 7}\n" for k in range(20_000))
    api.post("/v1/graphs/g/edges", content=text).raise_for_status()
    visit(page, daemon)
    find(page, str(hub))
    expect(page.locator("#ledger .count")).to_have_text("1–50 of 20,000 events")
    total = sum(k % 7 for k in range(20_000))
    expect(page.locator("#totals dd").nth(1)).to_have_text(f"{total:,} in 20,000 events")
    page.click("#ledger .next")
    first = page.locator("#ledger tbody tr").first.locator("td")
    expect(first).to_have_text(["19949", "19949", str(hub), str(19949 % 7)])
    assert len(downloaded(page, "#ledger .save")) == 20_000
    page.fill("#where", "time < 3")
    page.keyboard.press("Enter")
    expect(page.locator("#ledger .count")).to_have_text("3 events")


def test_an_edge_has_an_arrow_at_its_target_and_a_click_lists_its_events(page, daemon):
    open_payments(page, daemon, [*PAYMENTS, ("flo", "ed", "2024-03-11", 7)])
    src, dst = place_of(page, "ann"), place_of(page, MARKUP)
    length = math.dist(src.values(), dst.values())
    tips = [(tip["x"], tip["y"]) for tip in painted(page)["tips"]]
    assert len(tips) == 5
    (tip,) = (
        tip
        for tip in tips
        if math.dist(tip, src.values()) + math.dist(tip, dst.values()) < length + 0.01
    )
    assert math.dist(tip, dst.values()) < math.dist(tip, src.values())
    page.click("#canvas", position={axis: (src[axis] + dst[axis]) / 2 for axis in "xy"})
    expect(page.locator("#account-name")).to_have_text(f"ann → {MARKUP}")
    expect(page.locator("#ledger td.number")).to_have_text(["0.1", "999.99"])

    for payer, payee, amount in [("ed", "flo", "1000"), ("flo", "ed", "7")]:
        a, b = (complex(*place_of(page, name).values()) for name in (payer, payee))
        beside = (a + b) / 2 - 4j * (b - a) / abs(b - a)  # each keeps to its left
        page.click("#canvas", position={"x": beside.real, "y": beside.imag})
        expect(page.locator("#account-name")).to_have_text(f"{payer} → {payee}")
        expect(page.locator("#ledger td.number")).to_have_text([amount])


@pytest.mark.parametrize(("width", "height"), [(1024, 640), (375, 667)])
def test_the_network_has_room_on_a_small_screen(new_page, daemon, width, height):
    page = new_page(viewport={"width": width, "height": height})
    open_payments(page, daemon)
    page.fill("#window", "2 days")
    page.select_option("#algorithm", "degree")
    page.click("#run")
    expect(page.locator("#chart path")).to_have_count(5)
    find(page, "ann")
    expect(page.locator("#ledger .count")).to_have_text("3 events")
    expect(page.locator("#shown")).to_have_text("3 vertices, 3 edges around ann")
    box = page.locator("#canvas").bounding_box()
    assert box["height"] >= 270 and box["width"] >= 320
    assert {name["text"] for name in painted(page)["names"]} == {"ann", MARKUP, "Smith, John"}
    assert page.evaluate("document.documentElement.scrollWidth") == width
    expect(page.locator("#narrowing .chip")).to_be_in_viewport()
    for label in ("Events where", "Vertices where", "Hops"):
        expect(page.locator("#filters label", has_text=label)).to_be_visible()

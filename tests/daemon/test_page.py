import csv
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

MARKUP = "<img src=x>"
FILE = f"a,b,day\n{MARKUP},bob,0\n{MARKUP},cy,1\n{MARKUP},di,2\nbob,cy,8\ned,flo,9\n"
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
DROP = """text => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "calls.csv"));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
RECORD_FILLS = """{  // the colour of each disc in the canvas's last frame
    const pen = CanvasRenderingContext2D.prototype, {scale, fill} = pen;
    pen.scale = function (...by) { window.fills = []; scale.apply(this, by); };
    pen.fill = function (...path) { fills.push(this.fillStyle); fill.apply(this, path); };
}"""


@pytest.fixture
def page(api, daemon):
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page, faults, asked = browser.new_page(reduced_motion="reduce"), [], []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: asked.append(request.url.removeprefix("blob:")))
        yield page
        browser.close()
    assert not faults
    assert all(url.startswith(daemon.url) for url in asked)


def drag(page, *bins):
    box = page.locator("#timeline").bounding_box()
    for place, action in zip(bins, (page.mouse.down, page.mouse.up), strict=True):
        page.mouse.move(box["x"] + (place + 0.5) * box["width"] / 10, box["y"] + 30)
        action()


def test_from_a_dropped_file_to_a_charted_sweep(page, daemon):
    page.goto(daemon.url)
    page.fill("#token", daemon.token)
    page.keyboard.press("Enter")
    expect(page.locator("#welcome")).to_be_visible()

    page.evaluate(DROP, FILE)
    expect(page.locator("#reading-error")).to_contain_text("calls.csv")
    for role, column in {"src": "a", "dst": "b", "time": "day"}.items():
        page.fill(f"#reading [name={role}]", column)
    page.click("#reading [value=load]")
    expect(page.locator("#shown")).to_have_text("6 vertices, 5 edges")

    page.select_option("#algorithm", "degree")
    page.click("#run")
    first = page.locator("#table tbody tr").first.locator("td")
    expect(first).to_have_text([MARKUP, "0", "3", "3"])
    expect(page.locator("#legend")).to_have_text("Size and colour: degree, all time")
    page.click("#table th:has-text('in_degree') button")
    expect(first).to_have_text(["cy", "2", "0", "2"])
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path()) as file:
        assert [row["in_degree"] for row in csv.DictReader(file)] == list("211100")

    drag(page, 0, 1)
    expect(page.locator("#shown")).to_have_text("3 vertices, 2 edges")
    drag(page, 1, 9)
    expect(page.locator("#range")).to_have_text("8 to 10")
    expect(page.locator("#shown")).to_have_text("4 vertices, 2 edges")

    page.click("#all-time")
    page.fill("#window", "5")
    page.click("#run")
    expect(page.locator("#series li").first).to_have_text(MARKUP)
    expect(page.locator("#chart path")).to_have_count(6)
    assert page.locator("main img").count() == 0

    page.select_option("#algorithm", "held")
    expect(page.locator("#parameters [name=until]")).to_have_attribute("placeholder", "never")
    page.click("#run")
    expect(page.locator("#status")).to_have_text("Window 1 of 2")
    page.click("#cancel")
    expect(page.locator("#status")).to_have_text("Canceled")

    star = "src,dst\n" + "".join(f"0,{leaf}\n" for leaf in range(1, 301))
    page.set_input_files("#file", {"name": "star.csv", "mimeType": "", "buffer": star.encode()})
    expect(page.locator("#shown")).to_contain_text("The 250 most connected of 301 vertices")


def test_a_group_keeps_its_colour_as_the_window_moves_and_its_size_is_charted(page, daemon):
    # The group of p and q is the smaller one at first and the larger later, under another label.
    calls = ["a,b,0", "b,c,0", "p,q,0", "p,q,9", "k,p,9", "k,q,9", "x,y,9"]
    page.add_init_script(RECORD_FILLS)
    page.goto(f"{daemon.url}#token={daemon.token}")
    text = "\n".join(["src,dst,time", *calls]).encode()
    page.set_input_files("#file", {"name": "groups.csv", "mimeType": "", "buffer": text})
    expect(page.locator("#shown")).to_have_text("8 vertices, 6 edges")
    page.select_option("#algorithm", "leiden")
    page.fill("#window", "5")
    page.click("#run")
    expect(page.locator("#series li")).to_have_text(["track 1", "track 0", "track 2"])
    assert page.locator("#chart circle title").all_text_contents() == [
        "track 1: 2, 0 to 5",
        "track 1: 3, 5 to 10",
        "track 0: 3, 0 to 5",
        "track 2: 2, 5 to 10",
    ]
    lines = page.locator("#chart path").all()
    kept, ended, new = (line.get_attribute("stroke") for line in lines)
    assert len({kept, ended, new}) == 3

    def drawn(window, colours):
        expect(page.locator("#legend")).to_contain_text(f"Colour: track, {window}")
        page.wait_for_function("x => fills.toSorted().join() == x", arg=",".join(sorted(colours)))

    drag(page, 0, 4)
    drawn("0 to 5", [kept] * 2 + [ended] * 3)
    drag(page, 2, 7)
    drawn("5 to 10", [kept] * 3 + [new] * 2)


def test_a_condition_narrows_the_network_and_a_click_shows_what_is_around(page, api, daemon):
    rows = [(MARKUP, MARKUP, 900), (MARKUP, "bob", 5), ("bob", "cy", 5)]
    edges = [{"src": src, "dst": dst, "time": 1, "amount": amount} for src, dst, amount in rows]
    api.post("/v1/graphs/g/edges", json=edges).raise_for_status()
    page.goto(f"{daemon.url}#token={daemon.token}")
    expect(page.locator("#shown")).to_have_text("3 vertices, 3 edges")
    page.fill("#where", "amont > 100")
    page.click("#apply")
    expect(page.locator("#notice")).to_contain_text("Did you mean 'amount'?")
    page.fill("#where", "amount > 100")
    page.keyboard.press("Enter")
    expect(page.locator("#shown")).to_have_text("1 vertex, 1 edge")

    page.evaluate("new Promise(requestAnimationFrame)")
    page.click("#canvas")  # a lone vertex is drawn in the middle
    expect(page.locator("#shown")).to_have_text(f"1 vertex, 1 edge around {MARKUP}")
    page.fill("#where", "")
    page.click("#apply")
    expect(page.locator("#shown")).to_have_text(f"2 vertices, 2 edges around {MARKUP}")
    page.select_option("#algorithm", "degree")
    page.click("#run")
    expect(page.locator("#table tbody tr")).to_have_count(2)
    page.click("#unfilter")
    expect(page.locator("#shown")).to_have_text("3 vertices, 3 edges")


def test_a_path_or_cycle_that_is_clicked_is_drawn_in_time_order(page, api, daemon):
    rows = [("ann", MARKUP, 1, 90), (MARKUP, "cy", 2, 80), ("cy", "ann", 3, 70), ("cy", "di", 0, 5)]
    edges = [dict(zip(("src", "dst", "time", "amount"), row, strict=True)) for row in rows]
    api.post("/v1/graphs/g/edges", json=edges).raise_for_status()
    page.goto(f"{daemon.url}#token={daemon.token}")
    expect(page.locator("#shown")).to_have_text("4 vertices, 4 edges")
    page.select_option("#algorithm", "temporal-cycles")
    page.fill("#parameters [name=delta]", "5")
    page.fill("#parameters [name=amount]", "amount")
    page.click("#run")
    page.click("#table tbody tr")
    expect(page.locator("#walk .vertex")).to_have_text(["ann", MARKUP, "cy"])
    expect(page.locator("#walk .event")).to_have_text(["1 · 90", "2 · 80", "3 · 70"])
    page.click("#close-walk")
    expect(page.locator("#walk")).to_be_hidden()

    page.select_option("#algorithm", "temporal-paths")
    page.fill("#parameters [name=seeds]", "ann")
    page.click("#run")
    expect(page.locator("#page")).to_contain_text("3 rows · temporal-paths")
    page.locator("#table tbody tr").first.press("Enter")  # it has the most hops
    expect(page.locator("#walk .vertex")).to_have_text(["ann", MARKUP, "cy"])
    expect(page.locator("#walk .event")).to_have_text(["1", "2"])
    assert page.locator("main img").count() == 0


def test_a_sweep_counts_its_days_in_the_zone_that_is_typed(page, daemon):
    page.goto(f"{daemon.url}#token={daemon.token}")
    text = b"src,dst,time\na,b,2025-03-01T10:00Z\nb,c,2025-03-01T16:00Z\n"
    page.set_input_files("#file", {"name": "days.csv", "mimeType": "", "buffer": text})
    expect(page.locator("#shown")).to_have_text("3 vertices, 2 edges")
    page.select_option("#algorithm", "degree")
    page.fill("#window", "1 day")
    for zone, rows in [("", "3 rows"), ("Asia/Tokyo", "4 rows"), (MARKUP, "IANA")]:
        page.fill("#zone", zone)
        page.click("#run")
        expect(page.locator("#status")).to_contain_text(rows)
    assert page.locator("main img").count() == 0

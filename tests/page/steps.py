"""What the tests do on the page, as a user would."""

import csv
import os
import shutil
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

MARKUP = "<img src=x>"
PAYMENTS = [
    ("ann", MARKUP, "2024-03-01T09:00Z", 999.99),
    (MARKUP, "Smith, John", "2024-03-01T09:20Z", 950.5),
    ("Smith, John", "ann", "2024-03-02T10:00:30Z", 123.45),
    ("ann", MARKUP, "2024-03-05T00:00Z", 0.1),
    ("ed", "flo", "2024-03-10T12:00Z", 1000.0),
]
RECORD_CANVAS = """{  // the discs, arrowheads and names in the canvas's last frame
    const pen = CanvasRenderingContext2D.prototype;
    const after = (name, note) => {
        const original = pen[name];
        pen[name] = function (...given) { original.apply(this, given); note.apply(this, given); };
    };
    let path;
    window.painted = {discs: [], tips: [], names: []};
    after("scale", () => (window.painted = {discs: [], tips: [], names: []}));
    after("beginPath", () => (path = {}));
    after("moveTo", (x, y) => (path = {x, y}));
    after("arc", (x, y, radius) => (path = {x, y, radius}));
    after("fill", function () {
        painted[path.radius ? "discs" : "tips"].push({...path, colour: this.fillStyle});
    });
    after("fillText", (text, x, y) => painted.names.push({text, x, y}));
}"""
_DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
_CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"


def program(*names):
    path = f"{os.environ['PATH']}{os.pathsep}/usr/sbin"
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"there is no {names[0]} on PATH")
    return found


def write(api, rows, graph="g"):
    edges = [dict(zip(("src", "dst", "time", "amount"), row, strict=False)) for row in rows]
    api.post(f"/v1/graphs/{graph}/edges", json=edges).raise_for_status()


def visit(page, daemon, **state):
    page.goto(f"{daemon.url}#{urlencode(state | {'token': daemon.token})}")


def open_payments(page, daemon, rows=PAYMENTS):
    write(daemon.client, rows)
    visit(page, daemon, graph="g")
    expect(page.locator("#shown")).to_contain_text("vertices")


def drop(page, files):
    page.evaluate(_DROP, list(files.items()))


def choose_file(page, name, content, input="#file"):
    page.set_input_files(input, {"name": name, "mimeType": "", "buffer": content})


def drag(page, *tenths):
    box = page.locator("#timeline").bounding_box()
    for place, action in zip(tenths, (page.mouse.down, page.mouse.up), strict=True):
        page.mouse.move(box["x"] + (place + 0.5) * box["width"] / 10, box["y"] + 20)
        action()


def run(page, algorithm, **params):
    """It waits until the job has been taken, so that the last one's result is gone."""
    page.click("#tab-algorithm")
    page.select_option("#algorithm", algorithm)
    for name, value in params.items():
        if not page.locator("#more").evaluate("more => more.open"):
            page.click("#more summary")
        page.fill(f"#parameters [name={name}]", value)
    submit(page, "#run")


def submit(page, button):
    job = "new URLSearchParams(location.hash.slice(1)).get('job')"
    before = page.evaluate(job)
    page.click(button)
    until(page, f"before => {job} !== before", before)


def until(page, condition, argument=None):
    """Playwright's own wait compiles text in the page, which the page's policy forbids."""
    page.evaluate(
        f"""async argument => {{
            const [holds, end] = [{condition}, Date.now() + 120_000];
            while (!holds(argument)) {{
                if (Date.now() > end) throw new Error(`in vain: ${{holds}}`);
                await new Promise(requestAnimationFrame);
            }}
        }}""",
        argument,
    )


def expect_rows(page, table, rows):
    expect(page.locator(f"{table} tbody td")).to_have_text([cell for row in rows for cell in row])
    assert page.locator(f"{table} tbody tr").evaluate_all(_CELLS) == rows


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    with open(download.value.path(), encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def painted(page):
    until(page, "() => !document.querySelector('#network[aria-busy=true], canvas[aria-busy=true]')")
    return page.evaluate("painted")


def place_of(page, name):
    """Of the vertex that stands under this name, on the canvas."""
    frame = painted(page)
    (label,) = (label for label in frame["names"] if label["text"] == name)
    under = [d for d in frame["discs"] if abs(d["y"] - d["radius"] - 4 - label["y"]) < 0.01]
    disc = min(under, key=lambda disc: abs(disc["x"] - label["x"]))
    return {"x": disc["x"], "y": disc["y"]}


def find(page, text):
    page.fill("#find-account", text)
    page.keyboard.press("Enter")
    expect(page.locator("#find-account")).to_have_value("")  # as the account opens

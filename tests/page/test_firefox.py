from tests.page.firefox import eventually, started
from tests.page.steps import MARKUP, PAYMENTS, write

ENTER = "\ue007"
IS_PAINTED = """[...document.querySelectorAll("canvas")].some(
    it => it.getContext("2d").getImageData(0, 0, it.width, it.height).data.some(Boolean))"""


def test_an_investigation_in_firefox(api, daemon, tmp_path):
    lines = [f'"{src}","{dst}",{time},{amount}' for src, dst, time, amount in PAYMENTS]
    (file := tmp_path / "g.csv").write_text("\n".join(["src,dst,time,amount", *lines]))
    (profile := tmp_path / "profile").mkdir()
    with started(profile) as firefox:
        firefox.send("Navigate", url=f"{daemon.url}#token={daemon.token}")
        firefox.type("#file", str(file))
        firefox.shows("#shown", ["5 vertices, 4 edges"])
        firefox.type("#find-account", f" ANN{ENTER}")
        firefox.shows("#ledger td.number", ["0.1", "123.45", "999.99"])
        firefox.click("#ledger [data-column=amount] button")
        firefox.shows("#ledger td.number", ["999.99", "123.45", "0.1"])

        firefox.click("#tab-patterns")
        firefox.click("#samples [value='Passed on']")
        firefox.click("#match")
        firefox.shows("#page", ["1 match"])
        firefox.click("#table tbody td")
        firefox.shows("#walk .vertex", ["ann", MARKUP, "Smith, John"])
        firefox.click("#watch")
        firefox.shows("#heard", ["Listening to “Passed on”: 0 alerts"])
        write(api, [("flo", "gus", "2024-03-10T12:40Z", 990)])
        firefox.shows("#alerts td.number", ["1000", "990"])

        firefox.send("Refresh")
        firefox.shows("#walk .event", ["2024-03-01 09:00 · 999.99", "2024-03-01 09:20 · 950.5"])
        firefox.shows("#alerts td.number", ["1000", "990"])
        firefox.send("Back")
        firefox.shows("#heard", [""])
        firefox.click("#unfilter")
        firefox.shows("#shown", ["6 vertices, 5 edges"])
        eventually(lambda: firefox.evaluate(IS_PAINTED))
        firefox.shows("img[src=x], #notice:not([hidden])", [])
        assert daemon.token not in firefox.evaluate("location.href")

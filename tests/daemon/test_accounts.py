import random
from collections import Counter
from decimal import Decimal

import pytest

from tests.daemon.calls import edges, rows, run


def get(api, route, **query):
    answer = api.get(f"/v1/graphs/g/{route}", params=query)
    assert answer.status_code == 200, answer.text
    return answer.json()


def post(api, route, body, **query):
    api.post(f"/v1/graphs/g/{route}", json=body, params=query).raise_for_status()


def test_ids_and_names_are_suggested_whatever_their_case_and_spaces(api):
    ids = ["Joanna", "ann", "ANN ", "Anne", "Straße 5", "ΟΔΟΣ", "DE89 3704", "a.n", "José"]
    post(api, "edges", edges(*((id, "x", 1) for id in ids)))
    post(api, "vertices", [{"id": "x", "time": 1, "name": "Hannah"}])

    def like(text, **more):
        return [vertex["id"] for vertex in get(api, "ids", like=text, **more)["vertices"]]

    assert like(" aNN\u200b") == ["ann", "ANN ", "Anne", "x", "Joanna"]
    assert like("ANN ", limit=1) == ["ANN "]
    assert get(api, "ids", like="hannah") == {
        "vertices": [{"id": "x", "name": "Hannah", "whole": True}],
        "total": 1,
    }
    typed = ["STRASSE5", "οδος", "de893704", ".", "JOSE\u0301"]
    assert [like(text) for text in typed] == [[id] for id in ids[4:]]
    assert get(api, "ids", like="nobody") == {"vertices": [], "total": 0}


def test_an_accounts_events_and_totals_are_those_of_a_plain_count(api):
    rng = random.Random(5)
    paid = [
        (rng.randrange(6), rng.randrange(6), time, Decimal(rng.randrange(10**6)) / 100)
        for time in range(900)
    ]
    post(api, "edges", [edges(row[:3])[0] | {"amount": float(row[3])} for row in paid])
    for me in range(6):
        own = [row for row in paid if me in row[:2] and 100 <= row[2] < 800 and row[3] > 50]
        view = {"id": me, "start": 100, "end": 800, "where": "amount > 50"}
        events = get(api, "account/events", **view, sort="-amount", offset=3, limit=20)
        largest = sorted(own, key=lambda row: -row[3])[3:23]
        assert events["total"] == len(own)
        assert events["rows"] == [edges(r[:3])[0] | {"amount": float(r[3])} for r in largest]

        def totals(some, me=me):
            sides = {"out": [r for r in some if r[0] == me], "in": [r for r in some if r[1] == me]}
            return (
                {f"events_{side}": len(found) for side, found in sides.items()}
                | {f"total_{s}": float(sum(r[3] for r in found)) for s, found in sides.items()}
                | {"first": some[0][2], "last": some[-1][2]}
            )

        assert get(api, "account/counterparties", **view, amount="amount")["rows"] == [
            {"counterparty": other} | totals([r for r in own if {*r[:2]} == {me, other}])
            for other in range(6)
        ]
        summary = get(api, "account", **view, amount="amount", bins=7)
        assert summary.items() >= (totals(own) | {"counterparties": 6}).items()
        starts = summary["activity"]["starts"]
        bins = Counter(max(t for t in starts if t <= r[2]) for r in own if r[0] == me)
        assert summary["activity"]["events_out"] == [bins[start] for start in starts]
        assert len(starts) == 7
        one_way = get(api, "account/events", **view, counterparty=2, side="in")["rows"]
        assert [row["time"] for row in one_way] == [r[2] for r in own if r[:2] == (2, me)]


def test_an_account_with_odd_events_or_none(api):
    large = [row | {"start": 2**62} for row in edges(("a", "=b", 1), ("a", "=b", 2))]
    post(api, "edges", large, edge_type="pays")
    post(api, "edges", [{"src": "c", "dst": "a"}], time="")
    post(api, "vertices", [{"id": "alone", "time": 1, "risk": 3}, {"id": "gone", "time": 1}])
    post(api, "vertex-deletions", [{"id": "gone", "time": 2}])
    summary = get(api, "account", id="a", amount="start")
    assert (summary["total_out"], summary["total_in"], summary["events_in"]) == (2**63, None, 1)
    file = api.get("/v1/graphs/g/account/events?id=a", headers={"Accept": "text/csv"}).text
    assert file.splitlines() == [
        "time,src,dst,type,start_",
        *(f"{time},a,'=b,pays,{2**62}" for time in (1, 2)),
        ",c,a,,",
    ]
    assert get(api, "account", id="alone", start=5)["properties"] == {"risk": 3}
    assert get(api, "account/counterparties", id="gone", amount="start")["rows"] == []


@pytest.mark.parametrize(
    ("query", "status", "cause"),
    [
        ("?id=9", 404, "no vertex '9'"),
        ("/events?id=x", 404, "no vertex 'x'"),
        ("/events?id=1&counterparty=9", 404, "no vertex '9'"),
        ("/counterparties?id=1&amount=note", 422, "Those are: fee."),
        ("/events?id=1&sort=nothing", 422, "no column 'nothing'"),
    ],
)
def test_a_question_about_an_account_is_refused_with_its_cause(api, query, status, cause):
    post(api, "edges", [{"src": 1, "dst": 2, "time": 1, "fee": 3, "note": "x"}])
    answer = api.get(f"/v1/graphs/g/account{query}")
    assert answer.status_code == status and cause in answer.json()["detail"]


def test_lists_sort_as_python_sorts_them_and_columns_say_their_kinds(api):
    rng = random.Random(1)
    lists = [[rng.randrange(-300, 300) for _ in range(rng.randrange(4))] for _ in range(400)]
    given = [{"id": k, "time": "2024-01-01", "marks": marks} for k, marks in enumerate(lists)]
    post(api, "vertices", [*given, {"id": -1, "time": "2024-01-01"}])
    job = run(api, "g", "vertex-list", params={"properties": ["marks"]})
    assert [row["marks"] for row in rows(api, job, sort="marks")] == [*sorted(lists), None]
    found = rows(api, job, sort="-marks", where="id>=200")
    assert [row["marks"] for row in found] == sorted(lists[200:], reverse=True)
    assert rows(api, job, sort="marks", where="id>999") == []
    kinds = api.get(f"{job}/result?limit=0").json()["kinds"]
    assert kinds == {"timestamp": "date", "id": "number", "marks": "list of number"}


def test_a_hub_and_an_account_that_is_gone_have_their_events_too(api):
    post(api, "edges", edges(*((k, k + 1, 1) for k in range(1, 2500))))
    post(api, "edges", edges(*((k, 0, k) for k in range(1, 2501)), (0, 0, 7), (0, 5, 9)))
    post(api, "vertex-deletions", [{"id": 5, "time": 3000}])
    hub = get(api, "account", id=0, end=3000)
    assert (hub["events_in"], hub["events_out"], hub["counterparties"]) == (2501, 2, 2501)
    assert get(api, "account/events", id=5, end=3000, sort=["time", "src"])["rows"] == edges(
        (4, 5, 1), (5, 6, 1), (5, 0, 5), (0, 5, 9)
    )


def test_a_graph_with_no_edge_or_no_time_has_accounts(api):
    post(api, "vertices", [{"id": "a", "name": {"first": "Ann"}}], time="")
    assert get(api, "ids", like="A")["vertices"] == [{"id": "a", "name": "a", "whole": True}]
    assert get(api, "account", id="a")["counterparties"] == 0
    assert get(api, "account/events", id="a")["rows"] == []
    post(api, "edges", [{"src": "a", "dst": "b"}], time="")
    assert get(api, "account", id="a")["activity"]["starts"] == []
    assert get(api, "account/counterparties", id="a")["rows"] == [
        {"counterparty": "b", "events_out": 1, "events_in": 0, "first": None, "last": None}
    ]

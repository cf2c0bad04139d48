"""`execute`, `at`, `completed_by` and `watch` against brute force, and so against each other."""

import asyncio
import math
import random

import pyarrow as pa
import pytest

from actorgraph import Engine, InputError, JobTimeout, Pattern
from actorgraph.algorithms import TemporalCycles, TraceFunds
from actorgraph.patterns import history, sifting
from tests.algorithms import pattern_model as model
from tests.algorithms.pattern_model import Paid
from tests.graphs import empty_graph, graph_of


def plain(rows):
    left_out = "timestamp", "start", "end", "alert_id"
    return sorted(repr(sorted((k, v) for k, v in row.items() if k not in left_out)) for row in rows)


async def alerts_so_far(watch):
    found = []
    while True:
        coming = asyncio.ensure_future(anext(watch))
        while watch.behind and not coming.done():
            await asyncio.wait([coming], timeout=0.002)
        if coming.cancel():
            await asyncio.wait([coming])
            return found
        found.append(coming.result())


class World:
    """A graph, and all that has been written to it."""

    def __init__(self, graph, chance, text):
        self.graph, self.chance, self.events, self.risks = graph, chance, [], []
        self.ids = [f"v{k}" if text else 10 * k - 20 for k in range(5)]

    def event(self, time, k=0):
        draw = self.chance.choice
        values = draw([None, 0.1, 1.0, 2.0, 3.5, 1e17]), draw([None, "hi", "b", "c"])
        return Paid(
            time,
            draw(self.ids),
            draw(self.ids),
            draw([None, "x", "y"]),
            *values,
            len(self.events) + k,
        )

    async def write(self, events):
        if len(events) == 1:
            (time, src, dst, kind, x, note, _) = events[0]
            await self.graph.add_edge(time, src, dst, {"x": x, "note": note}, kind)
        else:
            table = pa.Table.from_pylist([event._asdict() for event in events])
            table = table.set_column(3, "type", table["type"].cast(pa.string()))
            await self.graph.load_edges(table.drop_columns("number"), edge_type_column="type")
        self.events += events

    async def set_risk(self):
        self.risks.append(
            (self.chance.randrange(14), self.chance.choice(self.ids), self.chance.randrange(4))
        )
        await self.graph.set_vertex_properties(*self.risks[-1][:2], {"risk": self.risks[-1][2]})

    def matches(self, rule, *more):
        def value_of(id, time):
            known = [
                risk
                for risk in sorted(self.risks, key=lambda r: r[0])
                if risk[1] == id and risk[0] <= time
            ]
            return known[-1][2] if known else None

        return model.matches(rule, [*self.events, *more], value_of)


@pytest.mark.parametrize("seed", range(6))
async def test_every_way_of_asking_agrees_with_brute_force(seed, monkeypatch):
    monkeypatch.setattr(history, "STRETCH", 8)
    monkeypatch.setattr(history, "FEW_EVENTS", [0, 0, 0, 0, 40, 1000][seed])
    monkeypatch.setattr(sifting, "_CACHED", [0, 1000][seed % 2])
    chance, total = random.Random(seed), 0
    async with Engine(partitions=1 + seed % 3) as engine:
        world = World(await engine.graph("world"), chance, text=seed % 2)
        graph, rules = world.graph, [model.random_rule(chance, k % 2) for k in range(8)]
        await world.write([world.event(0)._replace(x=1.5, note="hi")])
        await world.set_risk()
        watches, raised = [graph.watch(rule.pattern()) for rule in rules], [{} for _ in rules]
        heard = [[] for _ in rules]
        for step in range(18):
            is_late, size = chance.random() < 0.25, chance.choice([1, 1, 1, 3])
            time = (
                chance.choice([None, *range(step + 1)]) if is_late and size == 1 else step * 2 // 3
            )
            new = [world.event(time and time - chance.randrange(2), k) for k in range(size)]
            await world.write(new)
            for rule, alerts in zip(rules, raised, strict=True):
                rows = model.rows(
                    rule, world.matches(rule), lambda m, new=new: set(new) & {*model.events_of(m)}
                )
                alerts.update(rows | alerts)
            if step % 5 == 0:
                await world.set_risk()
            heard[step % 8] += await alerts_so_far(watches[step % 8])
        for rule, watch, alerts, some in zip(rules, watches, raised, heard, strict=True):
            pattern, found = rule.pattern(), world.matches(rule)
            expected = model.rows(rule, found)
            assert plain(await graph.execute(pattern)) == plain(expected.values()), pattern
            assert (await graph.execute(rule.pattern(count=True)))[0]["matches"] == len(expected)
            some += await alerts_so_far(watch)
            assert plain(some) == plain(alerts.values()), pattern
            assert len({alert["alert_id"] for alert in some}) == len(some)
            for name in {"a", "b"} & {*(rule.by or "a")}:
                id = chance.choice(world.ids)
                through = [row for row in expected.values() if row[name] == id]
                assert plain(await pattern.at(graph, **{name: id})) == plain(through), pattern
            for stranger in (None, None, world.ids[0] * 7):
                event = world.event(chance.randrange(13))
                event = event._replace(src=stranger or event.src)
                rows = model.rows(
                    rule, world.matches(rule, event), lambda m, e=event: e in model.events_of(m)
                )
                given = *event[:3], {"x": event.x, "note": event.note}, event.type
                assert plain(await pattern.completed_by(graph, *given)) == plain(rows.values()), (
                    pattern,
                    event,
                )
            total += len(expected)
    assert total > 20


VIEWS = {
    "window": (lambda g: g.window(3, 9), lambda e: e if 3 <= e.time < 9 else None),
    "where": (lambda g: g.where("x >= 1"), lambda e: e if (e.x or 0) >= 1 else None),
    "types": (lambda g: g.edge_types("x", None), lambda e: e if e.type != "y" else None),
    "reversed": (lambda g: g.reversed(), lambda e: e._replace(src=e.dst, dst=e.src)),
    "undirected": (
        lambda g: g.undirected(),
        lambda e: e._replace(src=min(e[1:3]), dst=max(e[1:3])),
    ),
}


@pytest.mark.parametrize("name", VIEWS)
async def test_a_pattern_sees_what_its_view_does(graph, name):
    world, (narrowed, shown) = World(graph, random.Random(3), text=True), VIEWS[name]
    way = "-" if name == "undirected" else ">"
    edges = [model.Edge("p", "a", "b", way), model.Edge("q", "b", "c", way)]
    await world.write([world.event(20)._replace(x=1.0, note="hi", src="y", dst="z")])
    rules = [model.Rule(edges, 4, [], True, False, by) for by in (None, ("b", "q"))]
    asked = [
        rule._replace(edges=[edge._replace(way=">") for edge in edges]).pattern() for rule in rules
    ]
    view = narrowed(graph)
    watch = view.watch(asked[0])
    for time in range(24):
        await world.write([world.event(time // 2)])
    event, world.events = (
        world.event(6)._replace(x=2.0, type="x"),
        list(filter(None, map(shown, world.events))),
    )
    for rule, pattern in zip(rules, asked, strict=True):
        expected = model.rows(rule, world.matches(rule)).values()
        assert plain(await view.execute(pattern)) == plain(expected) != []
        assert plain(await pattern.at(view, b="v1")) == plain(r for r in expected if r["b"] == "v1")
        rows = model.rows(
            rule, world.matches(rule, shown(event)), lambda m: shown(event) in model.events_of(m)
        )
        given = *event[:3], {"x": 2.0, "note": event.note}, "x"
        assert plain(await pattern.completed_by(view, *given)) == plain(rows.values())
    assert plain(await alerts_so_far(watch)) == plain(await view.execute(asked[0]))


async def test_a_sweep_has_each_windows_matches_and_no_later_values(graph):
    for time, src, dst in ["1ab", "2bc", "5ab", "6bc", "9ab"]:
        await graph.add_edge(int(time), src, dst)
    await graph.add_vertex(None, "b", vertex_type="account")
    await graph.set_vertex_properties(4, "c", {"country": "NL"})
    pattern = Pattern("(a)-->(m:account)-[q]->(b)", where="b.country == 'NL' or q.time == 0")
    rows = await graph.rolling(4).execute(pattern)
    assert [(row["start"], row["q_time"]) for row in rows] == [(5, 6)]
    assert len(await graph.execute(Pattern("(a)-->(m:bank)"))) == 0
    assert len(await graph.execute(Pattern("()-->()-->()"))) == 3


async def test_a_deletion_takes_no_alert_back_and_raises_none(graph):
    await graph.add_edge(1, "a", "m")
    watch = graph.watch(Pattern("(a)-[p]->(m)-[q]->(b)"))
    await graph.add_edge(2, "m", "b")
    await graph.delete_edge(3, "a", "m")
    await graph.add_edge(4, "m", "c")
    await graph.add_edge(5, "a", "m")
    await graph.add_edge(6, "m", "d")
    found = [(alert["p_time"], alert["b"]) for alert in await alerts_so_far(watch)]
    assert sorted(found) == [(1, "b"), (1, "d"), (5, "d")]


async def test_a_value_is_quiet_after_its_alert_and_lists_its_latest_events(graph):
    pattern = Pattern(
        "(a)-[p]->(m)", 500, by="m", measures={"senders": "distinct(a)"}, having="senders >= 3"
    )
    watch = graph.watch(pattern, quiet_for=70)
    await graph.load_edges(pa.table({"time": range(150), "src": range(1, 151), "dst": [0] * 150}))
    alerts = await alerts_so_far(watch)
    assert [(alert["time"], alert["senders"]) for alert in alerts] == [(2, 3), (72, 73), (142, 143)]
    assert [event["time"] for event in alerts[-1]["events"]] == list(range(43, 143))


async def test_sums_are_exact_whatever_has_left_the_window(graph):
    chance = random.Random(0)
    amounts = [
        chance.choice([1, -1]) * chance.random() * 10.0 ** chance.randint(-30, 30)
        for _ in range(200)
    ]
    table = {
        "time": range(200),
        "src": [1] * 200,
        "dst": [0] * 200,
        "x": amounts,
        "n": [2**60 + 1] * 200,
    }
    await graph.load_edges(pa.table(table))
    rows = await graph.execute(
        Pattern("(a)-[p]->(m)", 3, by="m", measures={"x": "sum(p.x)", "n": "sum(p.n)"})
    )
    windows = [amounts[max(time - 3, 0) : time + 1] for time in range(200)]
    expected = [
        (time, math.fsum(some), len(some) * (2**60 + 1)) for time, some in enumerate(windows)
    ]
    assert sorted((row["time"], row["x"], row["n"]) for row in rows) == expected
    with pytest.raises(InputError, match="does not fit"):
        await graph.execute(Pattern("(a)-[p]->(m)", 9, by="m", measures={"n": "sum(p.n)"}))
    assert (
        len(
            await graph.execute(
                Pattern("(a)-[p]->(m)", where="p.n > 2.0 ** 60 and p.n > 1152921504606846976.0")
            )
        )
        == 200
    )


async def test_a_search_that_explodes_ends_at_its_limit_or_its_timeout(graph):
    await graph.load_edges(
        pa.table({"time": range(3000), "src": range(1, 3001), "dst": [0] * 3000})
    )
    shape = "(a)-->(m)<--(b), (c)-->(m)<--(d)"
    with pytest.raises(InputError, match=r"more than 5,000 matches.*Narrow"):
        await graph.execute(Pattern(shape, limit=5000))
    with pytest.raises(InputError, match="more than 5,000 matches"):
        await Pattern(shape, limit=5000).at(graph, m=0)
    with pytest.raises(JobTimeout):
        await graph.execute(Pattern(shape, where="a + b + c + d < 0")).start(timeout=0.2)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(Pattern(shape, where="a + b + c + d < 0").at(graph, m=0), 0.2)


@pytest.mark.only("gathered")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shape": "(a)-[p->(b)"}, r"expected '\]', at character 7"),
        (
            {"shape": "(a)-->(b), (c)-->(d)"},
            "no edge joins this path to the first, at character 12",
        ),
        ({"shape": "(a)-[p]->{1,9}(b)"}, "at most 8 edges"),
        ({"shape": "(a)-[p]->(b)-[p]->(c)"}, "p stands for something else"),
        ({"shape": "(a)" + " " * 10_000}, "at most 10,000"),
        ({"shape": "(time)-->(b)"}, "'time' is reserved"),
        ({"shape": "(p_time)-[p]->(b)"}, "there twice"),
        ({"where": "@x > p.x >> > 1"}, "at character 13"),
        ({"where": "z.x > 1"}, "'z' is not a variable"),
        ({"where": "p.y > 1"}, "Did you mean 'p.x'"),
        ({"where": "p.x > 'high'"}, "cannot compare"),
        ({"by": "a"}, "needs within"),
        ({"within": 1, "by": "a", "having": "p.x > 1"}, "having names 'p.x'"),
        ({"within": 1, "by": "a", "measures": {"n": "mean(p.x)"}}, "cannot read the measure"),
        ({"within": "1 month"}, "no fixed length"),
        ({"properties": ["y"]}, "no edge has a property 'y'"),
    ],
)
async def test_a_bad_rule_is_refused_with_its_cause(graph, arguments, message):
    await graph.add_edge(1, "a", "b", {"x": 1})
    with pytest.raises(InputError, match=message):
        await graph.execute(Pattern(**{"shape": "(a)-[p]->(b)"} | arguments))


async def test_an_empty_graph_has_no_match_but_the_event_itself(graph):
    pattern = Pattern("(a)-[p]->(b)", "1 hour", "p.x > 1 and a != 'x'", properties=["x"])
    assert len(await graph.execute(pattern)) == len(await pattern.at(graph, a="ann")) == 0
    (row,) = await pattern.completed_by(graph, "2024-03-01", "ann", "bob", {"x": 2})
    assert (row["b"], row["p_x"], await graph.count_events()) == ("bob", 2, 0)


async def test_cycles_carry_properties(engine):
    graph = await graph_of(engine, "c>d@1")
    await graph.add_edge(1, "a", "b", {"note": "out"})
    await graph.add_edge(2, "b", "a", {"note": "back"})
    assert (await graph.execute(TemporalCycles(5, properties="note")))[0]["note"] == ["out", "back"]


@pytest.mark.parametrize("text", [False, True])
async def test_traced_money_is_conserved_and_goes_where_a_replay_says(any_engine, text):
    chance, ids = random.Random(1), [f"v{k}" if text else k for k in range(14)]
    events = [
        (
            chance.randrange(25),
            *chance.choices(ids[:13], k=2),
            chance.choice([None, -1.0, 5.0, 20.0, 60.0]),
        )
        for _ in range(150)
    ]
    graph = await empty_graph(any_engine)
    await graph.add_vertex(-5, ids[13])
    for time, src, dst, amount in events:
        await graph.add_edge(time, src, dst, {"amount": amount})
    seeds, stop = {ids[0]: 100, ids[1]: 50.5, ids[13]: 3}, ids[5]
    balance, traced, received = (dict.fromkeys(ids, 0) | it for it in (seeds, seeds, {}))
    first = dict.fromkeys(seeds, 4)
    for time, src, dst, x in sorted(
        e for e in events if e[0] >= 4 and e[1] != e[2] and (e[3] or 0) > 0
    ):
        carried = 0 if src == stop else x * traced[src] / max(balance[src], x)
        balance[src], balance[dst] = max(balance[src] - x, 0), balance[dst] + x
        traced[src], traced[dst] = traced[src] - carried, traced[dst] + carried
        received[dst] += carried
        first |= {dst: time} if carried > 1e-12 and dst not in first else {}
    rows = await graph.window(0, None).execute(
        TraceFunds(seeds, "amount", 4, stop=[stop], min_amount=1e-9)
    )
    first = {id: time for id, time in first.items() if max(traced[id], received[id]) >= 1e-9}
    assert rows.to_dict("first_at") == first
    assert rows.to_dict("held") == pytest.approx({id: traced[id] for id in first})
    assert rows.to_dict("received") == pytest.approx({id: received[id] for id in first})
    assert sum(rows.to_dict("held").values()) == pytest.approx(153.5)

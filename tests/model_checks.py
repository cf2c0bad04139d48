"""Random events and views, and the comparison of a view with the model."""

import math
import pickle

import pyarrow as pa
from hypothesis import strategies as st

from actorgraph import EVENTS
from tests.model import Event

IDS = range(5)
vertex, value = st.sampled_from(IDS), st.none() | st.integers(1, 9)
time, kind = st.sampled_from([-math.inf, *range(-2, 8)]), st.sampled_from([None, "x", "y"])
add_edge = st.builds(Event, time, st.just("add"), vertex, vertex, kind, value)
events = st.lists(
    st.one_of(
        add_edge,
        add_edge.map(lambda e: e._replace(dst=e.dst % 2, src=e.src % 3)),
        st.builds(Event, time, st.just("add"), vertex, st.none(), kind, value),
        st.builds(Event, time, st.just("delete"), vertex, vertex, kind, st.none()),
        st.builds(Event, time, st.just("delete"), vertex, st.none(), st.none(), st.none()),
        st.builds(Event, time, st.just("set"), vertex, st.none(), st.none(), st.integers(1, 9)),
    ),
    min_size=12,
    max_size=40,
)
bound = st.integers(-3, 9)
views = st.fixed_dictionaries(
    {"start": st.none() | bound, "end": st.none() | bound, "persistent": st.booleans()},
    optional={
        "edge_types": st.sets(kind, min_size=1, max_size=2),
        "vertex_types": st.sets(kind, min_size=2),
        "subgraph": st.sets(vertex, min_size=3),
        "reversed": st.just(True),
        "undirected": st.just(True),
    },
)


async def write(graph, event, in_bulk):
    when = None if event.time == -math.inf else event.time
    values = {} if event.value is None else {"w": event.value}
    if event.action == "set":
        await graph.set_vertex_properties(when, event.src, values)
    elif event.action == "delete" and event.dst is None:
        await graph.delete_vertex(when, event.src)
    elif event.action == "delete":
        await graph.delete_edge(when, event.src, event.dst, event.type)
    elif event.dst is None:
        await graph.add_vertex(when, event.src, values, event.type)
    elif in_bulk and when is not None:
        row = {"src": event.src, "dst": event.dst, "time": when, **values}
        await graph.load_edges(pa.Table.from_pylist([row]), edge_type=event.type)
    else:
        await graph.add_edge(when, event.src, event.dst, values, event.type)


def view_of(graph, start, end, persistent, **only):
    view = graph.window(start, end, persistent)
    for call, argument in only.items():
        arguments = () if argument is True else (argument,) if call == "subgraph" else argument
        view = getattr(view, call)(*arguments)
    return view


def seen(v):
    def edge(e):
        added = [(x.time, x.get_property("w"), x.types) for x in e.explode()]
        values = e.get_property("w"), e.property_history("w"), e.weight(EVENTS), e.weight("w")
        return (e.src, e.dst), e.history(), e.deletions(), e.types, added, values

    return {
        "neighbours": (v.out_neighbours(), v.in_neighbours(), v.neighbours()),
        "degrees": (v.out_degree, v.in_degree, v.degree),
        "times": (v.history(), v.deletions()),
        "values": (v.type, v.get_property("w"), v.property_history("w")),
        "edges": [edge(e) for e in v.out_edges() + v.in_edges()],
    }


def expected(model, v):
    def timed(events):
        return [(e.time, e.value) for e in events if e.value and model.times([e], e.action)]

    def last(events):
        return [None, *(e.value for e in events if e.value)][-1]

    def edge(pair):
        every, weighed = model.additions(pair), model.weighed(pair)
        inside = [e for e in every if e.time >= model.start]
        added = [
            (None if e.time == -math.inf else e.time, e.value, [e.type] * bool(e.type))
            for e in inside
        ]
        ending = [
            e
            for e in model.events
            if (e.src in pair if e.dst is None else pair in model.seen_as(e.src, e.dst))
        ]
        values = last(every), timed(every), len(weighed), sum(e.value or 0 for e in weighed)
        types = sorted({e.type for e in every} - {None})
        return pair, model.times(every, "add"), model.times(ending, "delete"), types, added, values

    out = sorted(b for a, b in model.edges if a == v)
    into = sorted(a for a, b in model.edges if b == v)
    both, own = sorted({*out, *into}), model.of_vertex(v)
    return {
        "neighbours": (out, into, both),
        "degrees": (len(out), len(into), len(both)),
        "times": (model.times(own, "add"), model.times(own, "delete")),
        "values": (model.vertex_type(v), last(model.settings(v)), timed(model.settings(v))),
        "edges": [edge(pair) for pair in [(v, b) for b in out] + [(a, v) for a in into]],
    }


async def check(view, model, ids):
    table = view.step(lambda v: v.set_state("seen", pickle.dumps(seen(v)))).select("id", "seen")
    found = {v: pickle.loads(value) for v, value in (await table).to_dict("seen").items()}
    assert found == {v: expected(model, v) for v in model.vertices}
    for v in ids:
        read = await view.vertex(v)
        assert (read and seen(read)) == found.get(v)
    for pair in [(ids[0], ids[1]), (ids[1], ids[1])]:
        assert (await view.edge(*pair) is not None) == (pair in model.edges)

    undirected = model.only.get("undirected")
    pairs = {pair for pair in model.edges if not undirected or pair[0] <= pair[1]}
    events = [e for pair in pairs for e in model.additions(pair) if e.time >= model.start]
    counts = await view.count_vertices(), await view.count_edges(), await view.count_events()
    assert counts == (len(model.vertices), len(pairs), len(events))
    network = await view.to_networkx()
    assert set(network) == model.vertices
    assert set(network.to_directed().edges) == model.edges
    if not {"subgraph", "vertex_types"} & model.only.keys():
        times = model.times(model.events, "add") + model.times(model.events, "delete")
        span = await view.earliest_time(), await view.latest_time()
        assert span == (min(times, default=None), max(times, default=None))

from actorgraph.algorithms import Degree, EdgeList, VertexList
from tests.algorithms.event_lists import dated, graph_from, random_events
from tests.graphs import graph_of


async def test_vertices_are_listed_with_state_or_else_properties(engine):
    graph = await graph_of(engine, "a>b a>c")
    await graph.set_vertex_properties(1, "a", {"age": 30, "degree": 99})
    rows = await graph.execute(Degree() >> VertexList(["degree", "age", "id"]))
    assert rows.to_arrow().sort_by("id").to_pydict() == {
        "timestamp": [1, 1, 1],
        "id": ["a", "b", "c"],
        "degree": [2, 1, 1],
        "age": [30, None, None],
    }
    bare = await graph.execute(Degree() >> VertexList())
    assert bare.to_arrow().column_names == ["timestamp", "id"]


async def test_every_edge_and_every_event_is_listed_once(any_engine):
    events = dated(random_events(1, text=True))
    graph = await graph_from(any_engine, events)
    edges, added = await graph.execute(EdgeList()), await graph.execute(EdgeList(events=True))
    assert sorted((row["src"], row["dst"]) for row in edges) == sorted({e[1:] for e in events})
    assert sorted((row["time"], row["src"], row["dst"]) for row in added) == sorted(events)


async def test_an_edge_has_its_latest_value_and_an_event_its_own(graph):
    await graph.add_edge(7, "a", "b", {"amount": 3})
    await graph.add_edge(7, "a", "b", {"amount": 4})
    ends = {"timestamp": 7, "src": "a", "dst": "b"}
    assert (await graph.execute(EdgeList("amount"))).to_arrow().to_pylist() == [
        ends | {"amount": 4}
    ]
    added = await graph.execute(EdgeList(["amount"], events=True))
    assert added.to_arrow().to_pylist() == [ends | {"time": 7, "amount": k} for k in (3, 4)]

"""A view as a matrix, an igraph graph, a GEXF file and a graph of its own."""

import asyncio
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from actorgraph import Engine, Error, InputError
from actorgraph.algorithms import Degree
from tests.algorithms.event_lists import graph_from, random_events
from tests.graphs import empty_graph, graph_of, loaded, random_network


@pytest.fixture
async def shops(graph):
    await graph.add_vertex(None, "ann", {"age": 30, "name": "Ann <&>"}, "person")
    await graph.set_vertex_properties("2024-03-04", "ann", {"age": 31})
    await graph.add_vertex(
        "2024-03-02", "alone", {"tags": ["x", "y"], "more": {"k": 1}, "start": "007"}
    )
    await graph.add_edge("2024-03-01", "ann", "shop", {"amount": 5.5, "id": "p1"}, "pays")
    await graph.add_edge("2024-03-05T10:30", "ann", "shop", {"amount": 7.0}, "pays")
    await graph.add_edge("2024-03-03", "shop", "ann", {"weight": "heavy", "about": {"k": [1]}})
    await graph.add_edge("2024-03-02", "gone", "shop")
    await graph.delete_edge("2024-03-03", "gone", "shop")
    return graph


async def test_a_matrix_is_networkxs(engine):
    network = random_network(1, text=True)
    graph = await loaded(engine, network)
    for weight in (None, "weight"):
        matrix, ids = await graph.to_scipy(weight)
        assert (matrix.format, ids) == ("csr", sorted(network))
        np.testing.assert_equal(matrix.toarray(), nx.to_numpy_array(network, ids, weight=weight))
    matrix, expected = (await graph.undirected().to_scipy("weight"))[0], matrix.toarray()
    np.testing.assert_equal(matrix.toarray(), expected + expected.T - np.diag(expected.diagonal()))
    assert (await (await empty_graph(engine)).to_scipy("weight"))[0].shape == (0, 0)
    with pytest.raises(InputError, match="cannot use 'wieght' as a weight"):
        await graph.to_scipy("wieght")


async def test_igraph_gets_what_networkx_gets(shops):
    def without(values, *keys):
        return {k: v for k, v in values.attributes().items() if v is not None and k not in keys}

    for view in (shops.transform(Degree()), shops.undirected(), shops.window("2030-01-01", None)):
        copy, expected = await view.to_igraph(), await view.to_networkx()
        ids = sorted(expected)
        assert (copy.is_directed(), copy.ecount()) == (expected.is_directed(), expected.size())
        assert [v.attributes()["id"] for v in copy.vs] == ids
        for v, id in zip(copy.vs, ids, strict=True):
            assert without(v, "id") == {"name": id} | expected.nodes[id]
        for edge in copy.es:
            assert without(edge) == expected.edges[ids[edge.source], ids[edge.target]]


async def test_gexf_has_the_values_the_state_and_the_times(shops, tmp_path):
    def spell(*times):
        return tuple(f"2024-03-{time}:00+00:00" for time in (times[0], times[-1]))

    await shops.transform(Degree()).write_gexf(path := tmp_path / "shops.gexf")
    assert 'mode="dynamic"' in path.read_text()
    read = nx.read_gexf(path)
    degrees = dict.fromkeys(["in_degree", "out_degree", "degree"], 1)
    named = dict.fromkeys(["name", "label"], "Ann <&>")
    assert read.nodes["ann"] == {"age": 31, "type": "person"} | named | degrees
    assert (read.nodes["alone"]["tags"], read.nodes["alone"]["start_"]) == ('["x", "y"]', "007")
    assert read.nodes["shop"]["spells"] == [spell("01T00:00", "05T10:30")]
    assert read.nodes["gone"]["spells"] == [spell("02T00:00")]
    paid = read.edges["ann", "shop"]
    assert (paid["amount"], paid["id_"]) == (7, "p1")
    assert paid["spells"] == [spell("01T00:00"), spell("05T10:30")]
    assert (read.size(), read.edges["shop", "ann"]["weight_"]) == (2, "heavy")

    with pytest.raises(InputError, match="there is no folder"):
        await shops.write_gexf(tmp_path / "missing" / "shops.gexf")
    await shops.add_edge("2024-03-09", "ann", "bell\a")
    with pytest.raises(InputError, match="XML cannot hold"):
        await shops.write_gexf(path)
    assert list(tmp_path.iterdir()) == [path] and nx.read_gexf(path).size() == 2
    await shops.window("2024-03-06", "2024-03-07", persistent=True).undirected().write_gexf(path)
    read = nx.read_gexf(path)
    assert type(read) is nx.Graph and (len(read), read.size()) == (4, 1)


@pytest.mark.only("gathered")
async def test_a_missing_library_says_how_to_install_it(shops, monkeypatch):
    for name in ("igraph", "scipy.sparse"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(Error, match="pip install igraph"):
        await shops.to_igraph()
    with pytest.raises(Error, match=r"\[scipy\]"):
        await shops.to_scipy()


async def contents(view):
    network = await view.to_networkx()
    events = await view.select_edges("src", "dst", "time", "type", events=True)
    rows = Counter(
        tuple(row.values()) for row in events.to_arrow("src", "dst", "time", "type").to_pylist()
    )
    return dict(network.nodes(data=True)), nx.to_dict_of_dicts(network), rows


async def test_a_saved_view_holds_what_the_view_held(shops, engine):
    views = [
        shops,
        shops.window("2024-03-02", "2024-03-04").reversed(),
        shops.edge_types("pays").transform(Degree()),
        shops.vertex_filter(lambda v: v.id != "ann"),
        shops.window("2030-01-01", None),
    ]
    for k, view in enumerate(views):
        copy = await view.save_as(f"copy {k}")
        assert copy is await engine.graph(f"copy {k}")
        assert await contents(copy) == await contents(view)
    ann = await (await engine.graph("copy 0")).vertex("ann")
    assert ann.property_history("age") == (await shops.vertex("ann")).property_history("age")
    alive = shops.window("2024-03-08", None, persistent=True)
    assert (await contents(await alive.save_as("alive")))[0] == (await contents(alive))[0]
    assert await (await shops.undirected().save_as("both")).count_events() == 3


async def test_a_shuffle_permutes_one_column_and_depends_only_on_the_seed():
    events, found = random_events(1), []
    for partitions in (1, 3):
        async with Engine(partitions=partitions) as engine:
            graph = await graph_from(engine, events)
            for shuffle, column, seed in [("times", 0, 0), ("times", 0, 1), ("targets", 2, 0)]:
                copy = await graph.save_as(f"{shuffle} {seed}", shuffle, seed)
                table = await copy.select_edges(events=True)
                found.append(rows := sorted((r["time"], r["src"], r["dst"]) for r in table))
                for part in (lambda e, k=column: e[k], lambda e, k=column: e[:k] + e[k + 1 :]):
                    assert Counter(map(part, rows)) == Counter(map(part, events))
                assert rows != sorted(events)
    assert found[:3] == found[3:] and found[0] != found[1]


@pytest.mark.only("gathered")
async def test_a_view_is_never_saved_into_a_graph_that_has_events(tmp_path):
    async with Engine(tmp_path, partitions=2) as engine:
        graph = await graph_of(engine, "a>b b>c")
        both = await asyncio.gather(*map(graph.save_as, ["new"] * 2), return_exceptions=True)
        assert sum(isinstance(outcome, InputError) for outcome in both) == 1
        for asked, reason in [
            ((graph.name,), "already"),
            (("x", "ids"), "shuffle"),
            (("",), "name"),
        ]:
            with pytest.raises(InputError, match=reason):
                await graph.save_as(*asked)
        assert engine.graphs() == [graph.name, "new"]
    async with Engine(tmp_path, partitions=2) as engine:
        assert await (await engine.graph("new")).count_events() == 2

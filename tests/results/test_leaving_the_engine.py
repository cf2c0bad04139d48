"""Rows that go elsewhere: pickled, as some of their columns, or into networkx."""

import copy
import pickle

import networkx as nx
import pytest

from actorgraph import InputError, blocking
from actorgraph.algorithms import EdgeList, PageRank


async def test_a_pickled_result_has_its_rows_and_no_graph(graph):
    await graph.add_edge(1, "a", "b")
    await graph.add_vertex(1, "a", {"about": {"k": [1]}})
    result = await graph.window(0, 5).select("id", "about")
    back = pickle.loads(pickle.dumps(result))
    assert (back.to_dict("about"), back.start, back.end) == ({"a": {"k": [1]}, "b": None}, 0, 5)
    with pytest.raises(InputError, match="pickled"):
        await back.top(1, by="id").store()
    await copy.copy(result).store(rename={"about": "again"})
    assert await graph.latest_property("a", "again") == {"k": [1]}


@pytest.mark.one_process
def test_a_blocking_table_is_pickled_as_its_result():
    with blocking.Engine(partitions=1) as engine:
        engine.graph("g").add_edge(1, "a", "b")
        table = engine.graph("g").select("id")
        pickled = pickle.dumps([table, table.result()])
    for back in pickle.loads(pickled):
        assert back.top(1, by="id").to_df("id").values.tolist() == [["b"]]
        with pytest.raises(InputError, match="pickled"):
            back.store()


async def test_columns_are_given_by_name_and_in_that_order(graph):
    await graph.add_edge(1, "a", "b", {"n": 2**60 + 1})
    await graph.add_edge(2, "b", "c")
    rows = await graph.select_edges("n", "dst", "src")
    frame = rows.to_df("src", "dst", "n").sort_values("src")
    assert (list(frame), frame["n"].iloc[0]) == (["src", "dst", "n"], 2**60 + 1)
    assert rows.to_arrow("dst").column_names == ["dst"]
    for names, cause in [(["scr"], "no column 'scr'"), (["n", "n"], "distinct"), ([["n"]], "one")]:
        with pytest.raises(InputError, match=cause):
            rows.to_df(*names)


async def test_a_property_may_be_named_like_the_results_own_columns(graph):
    values = {"start": "Oslo", "end": "Bergen", "end_": 1, "timestamp": 7}
    await graph.add_edge(1, "a", "b", values)
    await graph.add_vertex(1, "a", values)
    own = {"timestamp": 1, "start_": "Oslo", "end__": "Bergen", "end_": 1, "timestamp_": 7}
    for view, bounds in [(graph, {}), (graph.rolling(1), {"start": 1, "end": 2})]:
        (edge,) = await view.execute(EdgeList(values))
        (vertex,) = await view.subgraph(["a"]).select(*values)
        assert dict(vertex) == own | bounds
        assert dict(edge) == own | bounds | {"src": "a", "dst": "b"}


async def test_networkx_gets_what_an_algorithm_has_left(graph):
    for src, dst in ["ab", "bc", "ca", "da"]:
        await graph.add_edge(1, src, dst)
    network = await graph.transform(PageRank()).to_networkx()
    assert dict(network.nodes(data="rank")) == pytest.approx(nx.pagerank(network), abs=1e-4)

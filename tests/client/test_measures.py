"""The calls for measures and learning, in every form of the engine."""

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from actorgraph import InputError
from actorgraph.algorithms import Degree, LinkScores


async def test_a_view_is_sampled_exported_and_saved(each_engine, tmp_path):
    graph = await each_engine.graph("films")
    (path := tmp_path / "seen.csv").write_text("src,dst,time\nann,Up,2024-03-01\n")
    await graph.load_edges(path, src_type="person", dst_type="film")
    more = {"src": ["bob"], "dst": ["Up"], "time": ["2024-03-02"], "stars": [4]}
    await graph.load_edges(pa.table(more), src_type="person")

    rows = await graph.sample_neighbours(np.array(["Up", "Up"]), ["2024-03-02", "2024-03-09"], 5)
    assert [(r["question"], r["neighbour"]) for r in rows] == [(0, "ann"), (1, "bob"), (1, "ann")]
    with pytest.raises(InputError, match="k is a whole number"):
        await graph.sample_neighbours(["Up"], "2024-03-02", -1)
    (row,) = await graph.execute(LinkScores([("ann", "bob")]))
    assert row["jaccard"] == 1

    matrix, ids = await graph.to_scipy("stars")
    assert (ids, matrix[2, 0], matrix.sum()) == (["Up", "ann", "bob"], 4, 4)
    assert (await graph.transform(Degree()).to_igraph()).vs["degree"] == [2, 1, 1]
    await graph.write_gexf(tmp_path / "seen.gexf")
    assert nx.read_gexf(tmp_path / "seen.gexf").edges["bob", "Up"]["stars"] == 4

    copy = await graph.window("2024-03-02", None).save_as("late", shuffle="times")
    assert (await copy.select("id", "type")).to_dict("type") == {"bob": "person", "Up": "film"}
    assert "late" in each_engine.graphs()
    with pytest.raises(InputError, match="there is a graph 'late' already"):
        await graph.save_as("late")

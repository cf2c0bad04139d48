import itertools

import networkx as nx
import pytest

from actorgraph.algorithms import SLPA
from tests.graphs import graph_of, loaded


async def test_planted_overlaps_are_recovered(engine):
    cliques = [range(10 * k, 10 * k + 10) for k in range(4)]
    network = nx.Graph(pair for clique in cliques for pair in itertools.combinations(clique, 2))
    shared = {100: (0, 1), 101: (2, 3)}
    for vertex, homes in shared.items():
        network.add_edges_from((vertex, member) for k in homes for member in cliques[k])
    graph = await loaded(engine, network)
    found = (await graph.execute(SLPA(max_communities=3))).to_dict("communities")
    labels = [found[clique[0]][0] for clique in cliques]
    for label, clique in zip(labels, cliques, strict=True):
        assert label in clique
        assert all(found[member] == [label] for member in clique)
    for vertex, homes in shared.items():
        assert sorted(found[vertex]) == [labels[k] for k in homes]


async def test_after_one_round_a_memory_holds_the_vertex_and_its_smallest_neighbour(
    remote_engine, both_ways
):
    graph = await graph_of(remote_engine, "b>c d>c c>a z")

    async def found(**options):
        return (await graph.execute(SLPA(1, **options))).to_dict("communities")

    both = {"a": ["a", "c"], "b": ["b", "c"], "c": ["a", "c"], "d": ["c", "d"], "z": ["z"]}
    assert await found(max_communities=5, threshold=0.5) == both
    assert await found() == {v: labels[:1] for v, labels in both.items()}
    assert await found(threshold=0.51) == {"a": [], "b": [], "c": [], "d": [], "z": ["z"]}


async def test_speakers_draw_by_frequency_and_the_largest_share_comes_first(engine):
    """In a pair, each remembers both ids after one round, so the second round is a fair coin."""
    graph = await loaded(engine, nx.DiGraph((2 * k, 2 * k + 1) for k in range(1000)))
    found = (await graph.execute(SLPA(2, 2, 0))).to_dict("communities")
    assert all(sorted(labels) == [v & ~1, v | 1] for v, labels in found.items())
    own_first = sum(labels[0] == v for v, labels in found.items())
    assert own_first / 2000 == pytest.approx(0.5, abs=0.04)
    assert (await graph.execute(SLPA(2, 2, 0, seed=1))).to_dict("communities") != found


async def test_it_has_converged_unless_the_job_cuts_its_rounds_short(engine):
    graph = await graph_of(engine, "1>2 3")
    assert (await graph.execute(SLPA(0))).to_dict("communities") == {1: [1], 2: [2], 3: [3]}
    assert (await graph.execute(SLPA(20))).converged
    cut = await graph.execute(SLPA(20, 2)).start(max_supersteps=2)
    assert not cut.converged
    assert cut.to_dict("communities") == {1: [1, 2], 2: [1, 2], 3: [3]}

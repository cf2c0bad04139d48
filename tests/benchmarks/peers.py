"""The same graph in each peer, built by its quickest way."""

import numpy as np
import pyarrow as pa


def numbered(table):
    """The ids, ascending, and the distinct edges between their places."""
    ends = pa.concat_arrays(
        [table[name].combine_chunks() for name in ("src", "dst")]
    ).dictionary_encode()
    ids = ends.dictionary.to_numpy()
    order = np.argsort(ids)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    src, dst = place[ends.indices.to_numpy()].reshape(2, -1)
    pairs = np.sort(src << 32 | dst)
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return ids[order], pairs >> 32, pairs & 0xFFFFFFFF


def simple(src, dst):
    """Undirected edges, once each, without self-loops."""
    pairs = np.unique((np.minimum(src, dst) << 32 | np.maximum(src, dst))[src != dst])
    return pairs >> 32, pairs & 0xFFFFFFFF


def networkit_graph(size, src, dst, directed=True):
    import networkit

    return networkit.GraphFromCoo(
        (src.astype(np.uint64), dst.astype(np.uint64)), n=size, directed=directed
    )


def networkit_ranks(graph, steps=20):
    from networkit import centrality

    ranks = centrality.PageRank(
        graph, 0.85, 0.0, distributeSinks=centrality.SinkHandling.DistributeSinks
    )
    ranks.maxIterations = steps
    return ranks.run()


def igraph_graph(size, src, dst, directed=True):
    import igraph

    return igraph.Graph(size, np.column_stack([src, dst]), directed)


def raphtory_graph(table):
    import raphtory

    graph = raphtory.Graph()
    graph.load_edges(table, time="time", src="src", dst="dst")
    return graph


def raphtory_values(state):
    """Ids, ascending, and the value of each."""
    pairs = sorted((node.id, *values.values()) for node, values in state.items())
    return np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs])

"""A table for every call of a view. The folder `jobs_of_every_call` holds each as an unfinished
job, which names these functions by import path, so they must not move."""

import attrs

from actorgraph import FrontierAlgorithm, compiled
from actorgraph.algorithms import Degree, PageRank, ShortestPaths


@attrs.define
class Count:
    count: int = 0


def declare(state):
    state.new_sum("calls", retain=True)


@compiled(state=Count, message=int, combine="sum")
def count(v, state):
    v["count"] += 1 + sum(v.message_queue())
    state["calls"] += 1
    v.message_out_neighbours(1)


def plain_count(v):
    v["count"] = v.get_state_or_else("count", 0) + 1 + len(v.message_queue())
    v.message_out_neighbours(None)


def enough(state):
    return state["calls"].value > 2 * state.vertex_count


def is_busy(v):
    return v.degree > 2


def is_heavy(edge):
    return edge.weight("w") > 4


def as_row(v):
    return {"id": v.id, "degree": v.degree}


def as_rows(v):
    return [{"id": v.id, "time": time} for time in v.history()]


def calls(state):
    return {"calls": state["calls"].value}


async def number(part):
    offsets, _ = part.adjacency("out")
    part.set_state("links", offsets[1:] - offsets[:-1])
    part.converged = part.round == 1


async def own_ids(part):
    return {"id": part.refs[part.own]}


def is_odd(row):
    return row["id"] % 2


def twice(row):
    return [{"id": row["id"]}] * 2


def mark(v):
    v["count"] = v.degree


class Marking(FrontierAlgorithm):
    state = Count

    async def run(self, graph):
        await graph.vertex_map(graph.vertices, map=mark)


def tables(g):
    counted = g.set_global_state(declare)
    return {
        "window": g.window(3, 9, persistent=True).execute(Degree()),
        "at": g.at(7).execute(Degree()),
        "rolling": g.rolling(8, 5, True).execute(Degree()),
        "expanding": g.expanding(9).execute(Degree()),
        "edge_types": g.edge_types("pays", None).execute(Degree()),
        "vertex_types": g.vertex_types("shop").execute(Degree()),
        "subgraph": g.subgraph([1, 2, 3, 5]).execute(Degree()),
        "large_subgraph": g.subgraph(range(3, 1100)).execute(Degree()),
        "where": g.where("w > @least", least=3).execute(Degree()),
        "where_vertex": g.where_vertex("age < 5").execute(Degree()),
        "around": g.around([1], 1, "out").execute(Degree()),
        "reversed": g.reversed().execute(Degree()),
        "undirected": g.undirected().execute(Degree()),
        "require": g.require([1, 2]).select("id"),
        "step": g.step(plain_count).step(plain_count).select(),
        "iterate": counted.iterate(count, 9, until=enough).select(),
        "partition_step": g.partition_step(number, repeat=True).select(),
        "vertex_filter": g.vertex_filter(is_busy).execute(Degree()),
        "edge_filter": g.edge_filter(is_heavy).execute(Degree()),
        "clear_state": g.transform(Degree()).clear_state("degree").select(),
        "clear_messages": g.step(plain_count).clear_messages().step(plain_count).select(),
        "recall": g.expanding(9)
        .recall("degree", while_growing=True)
        .transform(Degree())
        .remember("degree")
        .select(),
        "chain": g.execute(PageRank() >> ShortestPaths(1)),
        "frontier": g.execute(Marking()),
        "select_function": g.select(as_row),
        "explode_select": g.explode_select(as_rows),
        "select_edges": g.select_edges("src", "dst", "time", "w", events=True),
        "partition_select": g.partition_select(own_ids, repeat=True),
        "global_select": counted.step(count).global_select(calls),
        "refined": g.select("id").filter(is_odd).explode(twice),
        "checkpointed": g.iterate(plain_count, 9).select(),
    }

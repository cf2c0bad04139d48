"""A blocking object behind `await`, so that one suite runs on both. The calls still block."""

import inspect

from actorgraph import blocking
from actorgraph.blocking.twin import Twin

AWAITED = {
    *("graph", "drop", "add_vertex", "add_edge", "delete_vertex", "delete_edge", "write", "flush"),
    *("set_vertex_properties", "load_edges", "load_vertices", "forget", "latest_property"),
    *("count_vertices", "count_edges", "count_events", "earliest_time", "latest_time", "describe"),
    *("vertex", "edge", "to_networkx", "write_to", "cancel", "store"),
    *("erase_edges", "erase_vertices", "retain"),
    *("sample_neighbours", "to_scipy", "to_igraph", "write_gexf", "save_as"),
}


def adapted(value):
    return Adapter(value) if isinstance(value, Twin | blocking.Result) else value


async def given(value):
    return adapted(value)


class Adapter:
    def __init__(self, inner):
        self.inner = inner

    def __getattr__(self, name):
        if not inspect.ismethod(member := getattr(self.inner, name)):
            return member

        def call(*arguments, **keywords):
            value = member(*arguments, **keywords)
            assert not inspect.iscoroutine(value)
            is_plot = name == "plot" and isinstance(self.inner, blocking.View)
            return given(value) if name in AWAITED or is_plot else adapted(value)

        return call

    def __await__(self):
        return given(self.inner.result()).__await__()

    async def __aiter__(self):
        for result in [self.inner.result()] if type(self.inner) is blocking.Table else self.inner:
            yield adapted(result)

    def __iter__(self):
        return iter(self.inner)

    def __len__(self):
        return len(self.inner)

    def __repr__(self):
        return repr(self.inner)

import pytest

from actorgraph import Error, connect
from actorgraph.daemon.arango.layout import DEFINITIONS


async def test_a_database_takes_no_rule_of_retention_by_either_route(api, daemon):
    async with connect(daemon.url, token=daemon.token) as engine:
        graph = await engine.graph("g")
        await graph.add_vertex(1, "a", {DEFINITIONS: "{}"})
        await graph.flush()
        with pytest.raises(Error, match="ArangoDB"):
            await graph.retain(5)
        with pytest.raises(Error, match="ArangoDB"):
            await graph.retain(duration=5)
        await graph.retain(None)
    assert "ArangoDB" in api.put("/v1/graphs/g/retention", json={"duration": 5}).text
    assert api.put("/v1/graphs/g/retention", json={"duration": None}).json() == {"duration": None}

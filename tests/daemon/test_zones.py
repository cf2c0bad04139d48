from datetime import datetime
from zoneinfo import ZoneInfo

from actorgraph import connect
from tests.daemon.calls import edges, rows, run

TOKYO = ZoneInfo("Asia/Tokyo")
ENDS = [datetime(2025, month, 1, tzinfo=TOKYO) for month in (4, 5)]


async def test_a_job_and_a_client_count_months_in_a_zone(api, daemon):
    paid = edges((1, 2, "2025-03-05T00:00Z"), (2, 3, "2025-03-31T16:00Z"))
    api.post("/v1/graphs/g/edges", json=paid).raise_for_status()
    for view in ({"zone": "Asia/Tokyo"}, {"start": "2025-03-01T00:00+09:00"}):
        found = rows(api, run(api, "g", "degree", view=view | {"window": "1 month"}))
        assert sorted({datetime.fromisoformat(row["end"]) for row in found}) == ENDS
    for view, cause in [({"zone": "UTC"}, "goes with"), ({"zone": "x", "step": "1d"}, "IANA")]:
        refusal = api.post("/v1/jobs", json={"graph": "g", "algorithm": "degree", "view": view})
        assert refusal.status_code == 422 and cause in refusal.text
    async with connect(daemon.url, token=daemon.token) as engine:
        graph = await engine.graph("g")
        for sweep in (
            graph.rolling("1 month", zone=TOKYO),
            graph.expanding("1 month", zone="+09:00"),
            graph.window(datetime(2025, 3, 1, tzinfo=TOKYO), None).rolling("1 month"),
        ):
            assert [window.end async for window in sweep.select("id")] == ENDS

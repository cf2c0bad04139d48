from tests.cluster.probes import hosts_on
from tests.daemon import calls
from tests.daemon.process import Daemon


async def test_the_daemon_keeps_its_graphs_on_the_cluster(cluster, tmp_path):
    with Daemon("--cluster", cluster.address, "--data", tmp_path, "--warm", "degree") as daemon:
        api = daemon.client
        api.post("/v1/graphs/g/edges", json=calls.edges((1, 2, 0), (1, 3, 1))).raise_for_status()
        rows = calls.rows(api, calls.run(api, "g", "degree"))
        assert {row["id"]: row["degree"] for row in rows} == {1: 2, 2: 1, 3: 1}
        assert api.get("/v1/graphs/g/vertices/1").json()["neighbours"] == [2, 3]
        assert await hosts_on(cluster) == [1, 1]
    assert (daemon.process.returncode, await hosts_on(cluster)) == (0, [0, 0])

"""python-arango against a daemon process. One module, so that all share the one process."""

import itertools
import re
from pathlib import Path

import networkx as nx
import pytest
from arango.exceptions import ArangoServerError

from tests.daemon.arango_daemon import EDGES, RELATION, TOKEN, Daemon, finished, load, run, values

RANKS = {"A": 0.027646, "B": 0.324150, "C": 0.289220, "D": 0.032964, "E": 0.068214, "F": 0.032964}
RANKS |= dict.fromkeys("GHIJK", 0.013636)
UNREACHED = 9223372036854775807
HOPS = dict.fromkeys("GHIJ", UNREACHED) | {"K": 0, "E": 1, "B": 2, "D": 2, "F": 2, "A": 3, "C": 3}
WEB = nx.DiGraph(map(tuple, EDGES))
CLIQUES = [pair for group in ("abcde", "vwxyz") for pair in itertools.permutations(group, 2)]
MIXED = [
    {"_key": "a", "v": 1, "name": 7, "deep": {"list": [1, "two", None, {"x": []}]}, "none": None},
    {"_key": "b", "v": 2.5, "name": "Bé 😀", "": 1, "#type": "x", "id": 3, "timestamp": 4},
    {"_key": "c:%@", "v": "text", "big": 2**70, "list": [1, 2.5], "#document": {}},
    {"_key": "d", "v": [True], "list": [], "empty": {}, "dicts": [{"a": 1}]},
]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    started = Daemon(tmp_path_factory.mktemp("arango"))
    yield started
    started.kill()


@pytest.fixture
def db(daemon, request):
    return daemon.db(request.node.originalname)


@pytest.fixture(scope="module")
def web(daemon):
    return load(daemon.db("shared"))


def refusal(call, *args, **options):
    with pytest.raises(ArangoServerError) as caught:
        call(*args, **options)
    return caught.value.http_code, caught.value.error_code


def sent(document):
    """As text, since 1 == 1.0 == True."""
    return repr(sorted(item for item in document.items() if item[0] not in ("_id", "_rev")))


def groups(labels):
    assert {type(label) for label in labels.values()} == {int}
    return {frozenset(k for k in labels if labels[k] == label) for label in labels.values()}


def power_iteration(edges, ranks, rounds):
    for _ in range(rounds):
        shares = [(b, ranks[a] / sum(a == x for x, _ in edges)) for a, b in edges]
        ranks = {v: 0.15 / len(ranks) + 0.85 * sum(s for b, s in shares if b == v) for v in ranks}
    return ranks


@pytest.mark.parametrize("barrier_free", [False, True])
def test_ranks_and_hops_are_arangodbs(web, barrier_free):
    options = {"async_mode": barrier_free, "thread_count": 2}
    assert values(web, "pagerank", **options) == pytest.approx(RANKS, abs=1e-4)
    assert values(web, "sssp", algorithm_params={"source": "pages/K"}, **options) == HOPS


def test_step_0_only_initialises(web):
    start = dict.fromkeys(WEB, 1 / 11)
    assert values(web, "pagerank", max_gss=1) == pytest.approx(start)
    ranks = values(web, "pagerank", max_gss=3, async_mode=True)
    assert ranks == pytest.approx(power_iteration(EDGES, start, 2))
    near = {key: hops if hops < 3 else UNREACHED for key, hops in HOPS.items()}
    assert values(web, "sssp", max_gss=3, algorithm_params={"source": "pages/K"}) == near


@pytest.mark.parametrize("algorithm", ["pagerank", "hits", "linerank", "slpa", "labelpropagation"])
def test_a_job_that_is_cut_short_took_max_gss_steps(web, algorithm):
    status = finished(web, web.pregel.create_job("web", algorithm, store=False, max_gss=2))
    assert (status["state"], status["gss"], status["algorithm"]) == ("done", 2, algorithm)
    assert status["send_count"] > 0
    assert {"id", "total_runtime", "aggregators", "received_count", "expires"} <= status.keys()


def test_pagerank_counts_parallel_edges_and_starts_from_numbers_alone(db):
    edges = ["ab", "ab", "ac", "ca"]
    load(db, edges, {"a": {"seed": "text"}, "b": {"seed": 2}, "c": {"seed": 0.5}})
    ranks = values(db, "pagerank", max_gss=2, algorithm_params={"sourceField": "seed"})
    assert ranks == pytest.approx(power_iteration(edges, {"a": 1 / 3, "b": 2, "c": 0.5}, 1))


def test_components_are_those_of_networkx(db):
    edges = [*EDGES, "xy"]
    graph = nx.DiGraph(map(tuple, edges))
    graph.add_node("z")
    load(db, edges, {"z": {}})
    weak = set(map(frozenset, nx.weakly_connected_components(graph)))
    assert groups(values(db, "wcc", max_gss=1)) == weak
    assert groups(values(db, "connectedcomponents", async_mode=True)) == weak
    strong = set(map(frozenset, nx.strongly_connected_components(graph)))
    assert groups(values(db, "scc", max_gss=1)) == strong


def test_centralities_are_those_of_networkx(web):
    hubs, authorities = nx.hits(WEB)
    for key, row in run(web, "hits", result_field="s").items():
        assert row == pytest.approx({"s_hub": hubs[key], "s_auth": authorities[key]}, abs=1e-4)
    lines = nx.pagerank(nx.line_graph(WEB), tol=1e-10, max_iter=1000)
    expected = {v: sum(rank for edge, rank in lines.items() if v in edge) for v in WEB}
    assert values(web, "linerank") == pytest.approx(expected, abs=1e-4)
    hops = {v: nx.shortest_path_length(WEB, target=v) for v in WEB}
    means = {v: sum(hops[v].values()) / max(1, len(hops[v]) - 1) for v in WEB}
    assert values(web, "effectivecloseness") == pytest.approx(means, rel=0.2)


def test_communities_are_the_cliques(db):
    load(db, CLIQUES)
    cliques = {frozenset("abcde"), frozenset("vwxyz")}
    assert groups(values(db, "labelpropagation")) == cliques
    assert groups(values(db, "slpa", max_gss=100)) == cliques
    # After one round, a memory holds its own label and one that it heard.
    pairs = values(db, "slpa", max_gss=2, algorithm_params={"maxCommunities": 3})
    assert pairs["b"] == [[0, 0.5], [1, 0.5]]
    assert pairs["z"] == [[5, 0.5], [9, 0.5]]


def test_stored_results_are_in_the_documents_whatever_the_field_held(db):
    load(db, attributes={"A": {"distance": "far", "kept": [1, "x"]}})
    assert finished(db, db.pregel.create_job("web", "pagerank"))["state"] == "done"
    assert {d["_key"]: d["result"] for d in db["pages"].all()} == pytest.approx(RANKS, abs=1e-4)
    for field, source in [("result", "K"), ("distance", "B"), ("distance", "K")]:
        params = {"source": f"pages/{source}", "_resultField": field}
        finished(db, db.pregel.create_job("web", "sssp", algorithm_params=params))
    assert {d["_key"]: d["result"] for d in db["pages"].all()} == HOPS
    assert {d["_key"]: d["distance"] for d in db["pages"].all()} == HOPS
    assert sent(db["pages"]["A"]) == sent(
        {"_key": "A", "distance": 3, "kept": [1, "x"], "result": 3}
    )


def test_an_attribute_named_like_a_column_changes_no_result(db):
    load(db, [], {"a": dict.fromkeys(["rank", "distance", "component", "type", "id"], "text")})
    assert values(db, "pagerank") == {"a": pytest.approx(0.15)}
    assert values(db, "sssp", algorithm_params={"source": "pages/a"}) == {"a": 0}
    assert values(db, "wcc") == {"a": 0}


def test_lists_of_collections_override_the_name_and_leave_out_the_rest(db):
    load(db, ["ab"])
    db.create_collection("people").insert({"_key": "p"})
    likes = db.create_collection("likes", edge=True, shard_fields=["vertex"], shard_like="people")
    pairs = [("people/p", "pages/a"), ("people/p", "pages/absent"), ("pages/absent", "pages/b")]
    likes.insert_many([{"_from": a, "_to": b} for a, b in pairs])
    chosen = {"vertexCollections": ["pages", "people"], "edgeCollections": ["likes"]}
    hops = values(db, "sssp", graph="other", algorithm_params={"source": "people/p"}, **chosen)
    assert hops == {"p": 0, "a": 1, "b": UNREACHED}
    assert values(db, "wcc").keys() == {"a", "b"}
    assert (len(db["pages"]), len(likes), db["pages"].get("absent")) == (2, 3, None)


def test_a_result_is_queried_until_its_job_is_deleted(web):
    job = web.pregel.create_job("web", "pagerank", store=False)
    finished(web, job)
    query = """FOR v IN PREGEL_RESULT(@job, true) FILTER v.result > @least AND v._key != 'C'
               SORT v.result DESC, v._key DESC LIMIT 1, 3 RETURN {id: v._id}"""
    bound = {"job": str(job), "least": 0.03}
    cursor = web.aql.execute(query, bind_vars=bound, batch_size=2, count=True, full_count=True)
    assert (len(cursor), len(cursor.batch()), cursor.statistics()["fullCount"]) == (3, 2, 4)
    assert list(cursor) == [{"id": "pages/E"}, {"id": "pages/F"}, {"id": "pages/D"}]
    (whole,) = web.aql.execute(f"RETURN PREGEL_RESULT({job})")
    assert [sorted(row) for row in whole] == [["_key", "result"]] * 11
    assert "result" not in web["pages"]["A"]
    assert str(job) in [status["id"] for status in web.pregel.jobs()["jobs"]]
    assert web.pregel.delete_job(job)
    assert web.pregel.job(job)["state"] == "canceled"
    assert list(web.aql.execute(f"RETURN PREGEL_RESULT({job})")) == [[]]


def test_a_canceled_job_stores_nothing(web):
    job = web.pregel.create_job("web", "pagerank", max_gss=10**9, algorithm_params={"threshold": 0})
    assert refusal(web.aql.execute, f"RETURN PREGEL_RESULT({job})") == (400, 10)
    web.pregel.delete_job(job)
    assert web.pregel.job(job)["state"] == "canceled"
    assert "result" not in web["pages"]["A"]


def test_a_job_is_forgotten_after_its_ttl(web):
    job = web.pregel.create_job("web", "wcc", store=False, algorithm_params={"ttl": 0})
    while str(job) in [status["id"] for status in web.pregel.jobs()["jobs"]]:
        pass
    assert refusal(web.pregel.job, job) == (404, 1600)


@pytest.mark.parametrize(
    ("algorithm", "options", "expected"),
    [
        ("dmid", {}, (400, 10)),
        ("sssp", {}, (400, 10)),
        ("sssp", {"algorithm_params": {"source": "pages/Z"}}, (400, 10)),
        ("pagerank", {"max_gss": 0}, (400, 10)),
        ("pagerank", {"thread_count": "2"}, (400, 10)),
        ("pagerank", {"result_field": "_key"}, (400, 10)),
        ("wcc", {"result_field": "a", "algorithm_params": {"_resultField": "b"}}, (400, 10)),
        ("pagerank", {"algorithm_params": {"damping": 0.5}}, (400, 10)),
        ("pagerank", {"vertexCollections": ["pages"]}, (400, 10)),
        ("wcc", {"vertexCollections": ["pages"], "edgeCollections": ["none"]}, (404, 1203)),
        ("wcc", {"vertexCollections": ["links"], "edgeCollections": ["links"]}, (400, 1218)),
    ],
)
def test_a_bad_job_is_refused_at_the_start(web, algorithm, options, expected):
    assert refusal(web.pregel.create_job, "web", algorithm, **options) == expected


def test_errors_have_arangodbs_numbers(daemon, web):
    assert refusal(daemon.db, "shared", "wrong") == (401, 11)
    assert refusal(web.pregel.create_job, "none", "wcc") == (404, 1924)
    assert refusal(web.create_graph, "web") == (409, 1925)
    assert refusal(web.create_collection, "pages") == (409, 1207)
    assert refusal(web.create_collection, "a/b") == (400, 1208)
    assert refusal(web.create_collection, "new", schema={"rule": {}}) == (400, 10)
    assert refusal(web["none"].count) == (404, 1203)
    assert refusal(web["pages"].insert, {"_key": "A"}) == (409, 1210)
    assert refusal(web["pages"].insert, {"_key": "a b"}) == (400, 1221)
    assert refusal(web["pages"].insert, {"text": "\ud800"}) == (400, 600)
    assert refusal(web["pages"].insert, {"number": float("nan")}) == (400, 600)
    assert refusal(web["pages"].get, "A", rev="other") == (412, 1200)
    assert refusal(web["links"].insert, {"_from": "A", "_to": "pages/B"}) == (400, 1233)
    assert refusal(web.aql.execute, "FOR p IN pages REMOVE p IN pages") == (400, 1501)
    assert refusal(daemon.db("other").aql.execute, "FOR p IN pages RETURN p") == (404, 1203)
    assert refusal(web.delete_graph, "web", drop_collections=True) == (400, 9)
    assert refusal(web["pages"].import_bulk, [{}], overwrite=True) == (400, 9)
    cursor = web.aql.execute("FOR p IN pages RETURN p", batch_size=1)
    assert cursor.close()
    assert refusal(cursor.fetch) == (404, 1600)
    for body in (b"", b"[{},]", b"[{} {}]", b"{} {}", b"\xff", b"[" * 10**5):
        answer = daemon.send("POST", "/_db/shared/_api/document/pages", data=body)
        assert (answer.status_code, answer.json()["errorNum"]) == (400, 600)
    assert daemon.send("GET", "/_db/shared/anything", auth=None).json()["errorNum"] == 11
    with pytest.raises(ArangoServerError, match=r"truncate is not supported.*control_pregel"):
        web["pages"].truncate()
    assert len(web["pages"]) == 11
    assert "other" not in web.databases()


def test_documents_come_back_as_they_were_sent(db):
    singly, at_once = db.create_collection("singly"), db.create_collection("at_once")
    for document in MIXED:
        assert singly.insert(document)["_id"] == f"singly/{document['_key']}"
    at_once.insert_many(MIXED)
    for collection in (singly, at_once):
        assert [sent(collection.get(d["_key"])) for d in MIXED] == list(map(sent, MIXED))
        assert sorted(map(sent, collection.all())) == sorted(map(sent, MIXED))
    assert [d["_key"] for d in singly.find({"v": [True]})] == ["d"]
    assert list(singly.find({"v": True})) == list(singly.find({"v": '" OR true //'})) == []
    assert singly.has("a") and not singly.has("z")
    links = db.create_collection("links", edge=True)
    edges = [{**document, "_from": "singly/a", "_to": "singly/b"} for document in MIXED]
    links.insert(edges[0])
    links.import_bulk(edges[1:])
    assert [sent(links.get(edge["_key"])) for edge in edges] == list(map(sent, edges))
    assert sorted(map(sent, links.all())) == sorted(map(sent, edges))


def test_a_bad_row_fails_alone_unless_the_import_is_to_be_complete(db):
    things = db.create_collection("things")
    rows = [{"_key": "a", "n": {"x": 1}}, {"_key": "a"}, {"_key": 5}, {}]
    assert refusal(things.import_bulk, rows) == (409, 1210)
    assert len(things) == 0
    outcomes = things.insert_many(rows)
    assert [getattr(outcome, "error_code", None) for outcome in outcomes] == [
        None,
        1210,
        1221,
        None,
    ]
    report = things.import_bulk(rows, halt_on_error=False)
    assert (report["created"], report["errors"], len(report["details"])) == (1, 3, 3)
    change = [{"_key": "a", "n": {"y": 2}}]
    for mode, count, expected in [
        ("ignore", "ignored", {"x": 1}),
        ("update", "updated", {"x": 1, "y": 2}),
        ("replace", "updated", {"y": 2}),
    ]:
        assert things.import_bulk(change, on_duplicate=mode)[count] == 1
        assert things["a"]["n"] == expected
    assert len(things) == len(list(things.all())) == 3


def test_a_graph_is_built_piece_by_piece(daemon):
    system = daemon.db("_system")
    system.create_database("school")
    db = daemon.db("school")
    graph = db.create_graph("web", shard_count=3)
    pages, links = graph.create_vertex_collection("pages"), graph.create_edge_definition(**RELATION)
    a, b = pages.insert({"_key": "a"}), pages.insert({"n": 1})
    assert links.get(links.link(a, b, {"w": 2}))["w"] == 2
    assert refusal(links.link, a, "pages/absent") == (404, 1202)
    assert (graph.edge_definitions(), graph.vertex_collections()) == ([RELATION], ["pages"])
    assert values(db, "sssp", algorithm_params={"source": "pages/a"}) == {"a": 0, b["_key"]: 1}
    assert db.delete_graph("web") and not db.has_graph("web") and pages.count() == 2
    assert system.delete_database("school") and not system.has_database("school")
    assert db.collections() == []


def test_documents_and_results_show_in_the_native_routes(daemon, db):
    load(db, attributes={"A": {"title": "Home"}})
    finished(db, db.pregel.create_job("web", "pagerank", result_field="score"))
    vertex = daemon.native("GET", f"/v1/graphs/{db.name}/vertices/pages/A").json()
    assert (vertex["type"], vertex["properties"]["title"]) == ("pages", "Home")
    assert vertex["properties"]["score"] == pytest.approx(RANKS["A"], abs=1e-4)
    summary = daemon.native("GET", f"/v1/graphs/{db.name}").json()
    assert (summary["vertices"], summary["edges"]) == (11, 17)


def test_the_manuals_script_runs(daemon, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "arangodb.md").read_text()
    script = re.search(r"```py\n(.*?)```", page, re.DOTALL)[1]
    assert "http://127.0.0.1:8529" in script
    monkeypatch.setenv("ACTORGRAPH_TOKEN", TOKEN)
    exec(script.replace("http://127.0.0.1:8529", daemon.url), {})
    assert capsys.readouterr().out == "['home', 'news']\n"


def test_what_was_acknowledged_outlives_a_crash(daemon, db):
    """Last, since the daemon comes back on another port."""
    load(db)
    job = db.pregel.create_job("web", "pagerank")
    finished(db, job)
    db.create_collection("empty")
    db.create_collection("mixed").insert(MIXED[0])
    before = db.collections(), db.graphs(), sorted(map(sent, db["links"].all()))
    daemon.kill()
    daemon.start()
    db = daemon.db(db.name)
    assert (db.collections(), db.graphs(), sorted(map(sent, db["links"].all()))) == before
    assert sent(db["mixed"]["a"]) == sent(MIXED[0])
    assert {d["_key"]: d["result"] for d in db["pages"].all()} == pytest.approx(RANKS, abs=1e-4)
    assert refusal(db["pages"].insert, {"_key": "A"}) == (409, 1210)
    assert refusal(db.pregel.job, job) == (404, 1600)
    assert values(db, "sssp", algorithm_params={"source": "pages/K"}) == HOPS


def test_a_cursor_that_allows_a_retry_gives_its_latest_batch_again(daemon, db):
    db.create_collection("rows").import_bulk([{"n": n} for n in range(5)])
    query = "FOR r IN rows SORT r.n RETURN r.n"
    assert list(db.aql.execute(query, batch_size=2, allow_retry=True)) == [0, 1, 2, 3, 4]

    def batch(cursor, number):
        answer = daemon.send("POST", f"/_db/{db.name}/_api/cursor/{cursor.id}/{number}")
        return answer.json().get("result", answer.status_code)

    cursor = db.aql.execute(query, batch_size=2, allow_retry=True)
    found = [batch(cursor, number) for number in (3, 2, 2, 1, 3, 3, 4)]
    assert found == [404, [2, 3], [2, 3], 404, [4], [4], 404]
    assert cursor.close()
    once = db.aql.execute(query, batch_size=2)
    assert [batch(once, number) for number in (2, 2, 3, 3)] == [[2, 3], 404, [4], 404]


def test_an_asynchronous_write_is_refused_before_it_is_made(db):
    db.create_collection("rows")
    for stores in (True, False):
        later = db.begin_async_execution(return_result=stores)
        assert refusal(later["rows"].insert, {"n": 1}) == (400, 9)
    assert db["rows"].count() == 0


def test_find_follows_a_path_unless_an_attribute_has_that_very_name(db):
    rows = db.create_collection("rows")
    rows.insert_many([{"_key": "x", "a": {"b": 1}}, {"_key": "y", "a": {"b": 1}, "a.b": 2}])
    rows.insert_many([{"_key": "z", "a.b": 1}, {"_key": "w", "a": 1}])
    assert sorted(row["_key"] for row in rows.find({"a.b": 1})) == ["x", "z"]


def test_a_jobs_status_has_its_times_and_counts(db):
    job = load(db, [*EDGES, "BC"]).pregel.create_job("web", "wcc")
    assert db.pregel.job(job)["edge_count"] == len(EDGES) + 1
    status = finished(db, job)
    assert (status["vertex_count"], status["edge_count"]) == (len(WEB), len(EDGES) + 1)
    parts = [status[name] for name in ("startup_time", "computation_time", "storageTime")]
    assert min(parts) > 0 and status["total_runtime"] == pytest.approx(sum(parts))

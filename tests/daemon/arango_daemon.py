"""A daemon process on loopback, and what a python-arango script does with it."""

import os
import re
import subprocess
import sys
import time

import requests
from arango import ArangoClient

TOKEN = "open:sesame"
# The graph of ArangoDB's own Pregel tests.
EDGES = ["BC", "CB", "DA", "DB", "EB", "ED", "EF", "FB", "FE", "GB", "GE", "HB", "HE", "IB", "IE"]
EDGES += ["JE", "KE"]
RELATION = {
    "edge_collection": "links",
    "from_vertex_collections": ["pages"],
    "to_vertex_collections": ["pages"],
}


class Daemon:
    def __init__(self, folder):
        self.folder = folder
        self.start()

    def start(self):
        command = [sys.executable, "-m", "actorgraph", "serve", "--data", str(self.folder)]
        self.process = subprocess.Popen(
            [*command, "--host", "127.0.0.1", "--port", "0"],
            env=os.environ | {"ACTORGRAPH_TOKEN": TOKEN},
            stdout=subprocess.PIPE,
            text=True,
        )
        self.url = re.search(r"http://127\.0\.0\.1:\d+", self.process.stdout.readline())[0]

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def db(self, name, password=TOKEN):
        return ArangoClient(hosts=self.url).db(name, "root", password, verify=True)

    def send(self, method, path, auth=("root", TOKEN), **more):
        return requests.request(method, self.url + path, auth=auth, **more)

    def native(self, method, path, **more):
        return self.send(method, path, None, headers={"Authorization": f"Bearer {TOKEN}"}, **more)


def load(db, edges=EDGES, attributes=None):
    """The graph "web", from pairs of keys."""
    db.create_graph("web", [RELATION])
    keys = sorted({key for edge in edges for key in edge} | set(attributes or ()))
    db["pages"].import_bulk([{"_key": k, **(attributes or {}).get(k, {})} for k in keys])
    db["links"].import_bulk([{"_from": f"pages/{a}", "_to": f"pages/{b}"} for a, b in edges])
    return db


def finished(db, job):
    while (status := db.pregel.job(job))["state"] not in ("done", "canceled"):
        time.sleep(0.01)
    return status


def run(db, algorithm, graph="web", **options):
    """The fields of each key, from a job that stores nothing."""
    job = db.pregel.create_job(graph, algorithm, store=False, **options)
    status = finished(db, job)
    assert status["state"] == "done", status
    rows = db.aql.execute("FOR v IN PREGEL_RESULT(@job) RETURN v", bind_vars={"job": job})
    return {row.pop("_key"): row for row in rows}


def values(db, algorithm, **options):
    return {key: row["result"] for key, row in run(db, algorithm, **options).items()}

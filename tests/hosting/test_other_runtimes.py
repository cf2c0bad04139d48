"""The engine inside multiprocessing, anyio and IPython, and behind TLS."""

import asyncio
import ssl
import subprocess
import sys

import anyio
import pytest

from actorgraph import DaemonError, Engine, InputError, blocking, connect
from tests.conftest import ROOT

pytestmark = pytest.mark.one_process

FORKING = """
import multiprocessing, sys
from actorgraph.blocking import Engine

def write():
    global graph
    graph = Engine(sys.argv[1], partitions=1).graph("g")
    for time in range(5):
        graph.add_edge(time, 1, 2)

worker = multiprocessing.get_context("fork").Process(target=write)
worker.start()
worker.join()
sys.exit(worker.exitcode)
"""


async def test_an_engine_left_open_in_a_forked_worker_saves_its_writes(tmp_path):
    subprocess.run([sys.executable, "-c", FORKING, tmp_path], cwd=ROOT, check=True)
    async with Engine(tmp_path, partitions=1) as engine:
        assert await (await engine.graph("g")).count_events() == 5


async def test_finish_sleeps_under_a_canceled_scope_of_anyio():
    turns = []

    async def cleanup():
        for _ in range(200):
            await asyncio.sleep(0)
        turns.append(caller.cancelling())

    caller = asyncio.current_task()
    with anyio.CancelScope() as scope:
        scope.cancel()
        await Engine.finish(cleanup())
    assert scope.cancelled_caught and len(turns) == 1 and turns[0] < 5
    assert not caller.cancelling()


def test_ipython_is_given_only_the_callers_lines_of_a_mistyped_condition():
    with blocking.Engine(partitions=1) as engine, pytest.raises(InputError) as caught:
        engine.graph("g").add_edge(1, 1, 2, {"amount": 3})
        engine.graph("g").where("amont > 5").count_edges()
    place, message = caught.value._render_traceback_()
    assert 'where("amont > 5")' in place and message.startswith("InputError: the condition names")


async def test_https_on_loopback_trusts_ssl_cert_file(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1"
    name = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*make.split(), *name, *files], check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)

    async def refuse(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(b"HTTP/1.1 401 Unauthorized\r\nContent-Length: 0\r\n\r\n")
        writer.close()

    async with await asyncio.start_server(refuse, "127.0.0.1", 0, ssl=context) as server:
        url = f"https://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        monkeypatch.setenv("HTTPS_PROXY", url.replace("https", "http"))  # which it must pass by
        with pytest.raises(DaemonError, match="token"):
            async with connect(url, "a-guess"):
                pass

"""The page where a team would put it: inside another app, and behind a proxy that adds TLS."""

import re
import socket
import subprocess
import sys
import time

import httpx
import pytest
from playwright.sync_api import expect

from tests.conftest import ROOT
from tests.daemon.process import TOKEN
from tests.page.steps import choose_file, downloaded, expect_rows, find, program, run

HOST = f"""
import contextlib, socket, uvicorn
from fastapi import FastAPI
from actorgraph import Engine
from actorgraph.daemon import create_app

engine = Engine(partitions=2)
analytics = create_app(engine, token={TOKEN!r})

@contextlib.asynccontextmanager
async def lifespan(app):
    async with engine, analytics.router.lifespan_context(analytics):
        yield

app = FastAPI(lifespan=lifespan)
app.mount("/tools/graph", analytics)
listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
uvicorn.Server(uvicorn.Config(app, log_level="error")).run([listener])
"""
NGINX = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log access.log;
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port} ssl;
        ssl_certificate cert.pem;
        ssl_certificate_key key.pem;
        {location}
    }}
}}
"""


@pytest.fixture
def mounted():
    with subprocess.Popen([sys.executable, "-c", HOST], cwd=ROOT, stdout=subprocess.PIPE) as host:
        try:
            yield f"http://127.0.0.1:{int(host.stdout.readline())}/tools/graph/"
        finally:
            host.kill()


@pytest.fixture
def proxied(daemon, tmp_path):
    """With the `location` block that the manual gives."""
    (location,) = re.findall(r"(?s)```nginx\n(.*?)```", (ROOT / "docs/daemon.md").read_text())
    location = location.replace("http://127.0.0.1:8529", daemon.url.rstrip("/"))
    certify = "req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -keyout key.pem -out cert.pem"
    command = [program("openssl"), *certify.split()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (tmp_path / "nginx.conf").write_text(NGINX.format(port=port, location=location))
    command = [program("nginx"), "-p", tmp_path, "-c", tmp_path / "nginx.conf", "-e", "stderr"]
    with subprocess.Popen(command) as nginx:
        try:
            while not answers(url := f"https://127.0.0.1:{port}/"):
                assert nginx.poll() is None
                time.sleep(0.02)
            yield url
        finally:
            nginx.kill()


def answers(url):
    try:
        return httpx.get(url, verify=False, trust_env=False).is_success
    except httpx.ConnectError:
        return False


def investigate(page, url):
    page.goto(f"{url}#token={TOKEN}")
    choose_file(page, "g.csv", b"src,dst,time,amount\nann,a/b?c,1,30.25\n")
    find(page, "A/B?C")
    expect_rows(page, "#ledger", [["1", "ann", "a/b?c", "30.25"]])
    run(page, "degree")
    expect(page.locator("#page")).to_have_text("2 rows")
    page.reload()
    expect(page.locator("#ran-on")).to_have_text("degree, all time, 1 hop around a/b?c")
    assert [row["id"] for row in downloaded(page, "#download")] == ["a/b?c", "ann"]
    page.click("#tab-patterns")
    page.fill("#pattern [name=shape]", "(a)-[p]->(m)-[q]->(b)")
    page.fill("#watch-name", "onward")
    page.click("#watch")
    expect(page.locator("#heard")).to_have_text("Listening to “onward”: 0 alerts")
    choose_file(page, "more.csv", b"src,dst,time,amount\na/b?c,cy,2,29.5\n", "#more-events")
    expect_rows(page, "#alerts", [["ann", "a/b?c", "cy", "1", "30.25", "2", "29.5"]])
    assert page.url.startswith(f"{url}#graph=g&")


def test_the_page_works_mounted_under_a_prefix(mounted, page):
    investigate(page, mounted)


def test_the_page_works_behind_nginx_with_tls(proxied, new_page, tmp_path):
    investigate(new_page(ignore_https_errors=True), proxied)
    log = (tmp_path / "access.log").read_text()
    assert "/v1/graphs/g/edges" in log and TOKEN not in log

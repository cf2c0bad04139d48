"""The daemon as a process of its own, on uvicorn and uvloop."""

from __future__ import annotations

import asyncio
import contextlib
import signal
import socket
import sys
from collections.abc import Iterator

import uvicorn
from fastapi import FastAPI

from actorgraph.errors import InputError

GRACE = 60  # seconds that requests in progress get, once it is told to stop
SWITCH_INTERVAL = 0.001  # seconds that the loop may wait for the GIL


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Uvicorn would raise the signal again as it returns, before the engine has closed."""
        yield


def run(app: FastAPI, host: str, port: int, token_to_show: str | None) -> None:
    sys.setswitchinterval(SWITCH_INTERVAL)
    with _listening(host, port) as listener:
        if sys.platform == "win32":
            asyncio.run(_serve(app, listener, token_to_show))
        else:
            import uvloop

            uvloop.run(_serve(app, listener, token_to_show))


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error.strerror}. "
            "Pass another --host or --port."
        ) from None


async def _serve(app: FastAPI, listener: socket.socket, token: str | None) -> None:
    config = uvicorn.Config(
        app, lifespan="off", log_level="warning", timeout_graceful_shutdown=GRACE, ws="none"
    )
    server, loop = _Server(config), asyncio.get_running_loop()

    def stop() -> None:
        server.force_exit, server.should_exit = server.should_exit, True
        app.state.jobs.stop()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop))
    async with app.state.engine, app.router.lifespan_context(app):
        host, port = listener.getsockname()[:2]
        url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
        print(f"Listening on {url}", flush=True)
        if token is not None:
            print(f"Token: {token}\nOpen {url}#token={token}", flush=True)
        if app.state.engine.path is None:
            print("Graphs are in memory. To keep them, pass --data FOLDER.", flush=True)
        async with asyncio.TaskGroup() as group:
            announcing = group.create_task(_announce_ready(app))
            await server.serve([listener])
            announcing.cancel()


async def _announce_ready(app: FastAPI) -> None:
    if app.state.service.status == "warming":
        print("Warming up. The first start compiles its kernels, which takes a while.", flush=True)
    await app.state.service.until_warm()
    print("Ready", flush=True)

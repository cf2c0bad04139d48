"""What an engine asks of Dask's scheduler: which workers there are, and to prepare them."""

from __future__ import annotations

import asyncio
import contextlib
import uuid
from typing import Any

from distributed import Client, Future, Security
from distributed.comm import connect

from actorgraph.errors import Error, InputError

from .host import install
from .release import release

REACH_TIMEOUT = 2  # seconds for the scheduler's machine to accept a connection
GREETING_TIMEOUT = 15  # for what listens there to show that it is Dask
ANSWER_TIMEOUT = 60  # for a busy scheduler, and for the workers to import the package
_POLL = 0.1


class Scheduler:
    """A client that the user gave is left open.

    Dask closes a client for good once its scheduler has been away for a while. One of our own
    then takes its place, with the same address and security.
    """

    def __init__(self, client: Client, owned: bool) -> None:
        self._client, self._owned = client, owned
        self.address: str = client.scheduler.address
        self.security: dict[str, Any] = client.connection_args
        self._renewing = asyncio.Lock()
        self._sign_of_work: Future | None = None

    @classmethod
    async def reach(cls, cluster: Any) -> Scheduler:
        if not isinstance(cluster, str):
            return cls(await _checked(cluster), owned=False)
        return cls(await _connected(cluster), owned=True)

    async def _renew(self) -> None:
        async with self._renewing:
            if self._client.status != "running":
                client = await _connected(self.address, self._client.security)
                old, owned, self._client, self._owned = self._client, self._owned, client, True
                if owned:
                    await _closed(old)

    async def workers(self) -> dict[str, int]:
        """Their threads, by address."""
        try:
            async with asyncio.timeout(ANSWER_TIMEOUT):
                await self._renew()
                return dict(await self._client.nthreads())
        except Exception as error:
            raise Error(f"the Dask scheduler at {self.address} does not answer.") from error

    async def some_workers(self, patience: float) -> dict[str, int]:
        """It waits that long for the scheduler to come back, and for a worker."""
        deadline = asyncio.get_running_loop().time() + patience
        while True:
            try:
                if workers := await self.workers():
                    return workers
                raise Error(
                    f"the Dask cluster at {self.address} has no worker. "
                    f"Start one with `dask worker {self.address}`."
                )
            except Error:
                if asyncio.get_running_loop().time() >= deadline:
                    raise
            await asyncio.sleep(_POLL)

    def show_work(self) -> None:
        """Dask's `idle_timeout` counts only tasks, and the engine has none. So this is one."""
        if self._client.status == "running":
            self._sign_of_work = self._client.submit(int, key=f"actorgraph-{uuid.uuid4().hex}")

    async def until_gone(self, worker: str, patience: float) -> None:
        """The scheduler may hear of a death a moment after we do."""
        for _ in range(round(patience / _POLL)):
            if worker not in await self.workers():
                return
            await asyncio.sleep(_POLL)

    async def prepare(self, workers: list[str], ours: str) -> None:
        """Raises OSError if a worker does not answer, and Error if it runs another release."""
        async with asyncio.timeout(ANSWER_TIMEOUT):
            found = await self._client.run(release, workers=workers, on_error="return")
            for worker, theirs in found.items():
                if isinstance(theirs, OSError):
                    raise theirs
                if theirs != ours:
                    other = f"no actorgraph, or another version ({theirs})"
                    raise Error(
                        f"the Dask worker {worker} has {theirs if type(theirs) is str else other}, "
                        f"but this process has {ours}. Install the same version on both."
                    )
            await self._client.run(install, workers=workers)

    async def close(self) -> None:
        self._sign_of_work = None
        if self._owned:
            await _closed(self._client)


async def _connected(address: str, security: Security | None = None) -> Client:
    client = None
    try:
        # A client would try a closed port for as long as it waits for a busy scheduler.
        async with asyncio.timeout(GREETING_TIMEOUT):
            arguments = (security or Security()).get_connection_args("client")
            (await connect(address, REACH_TIMEOUT, **arguments)).abort()
        client = Client(address, asynchronous=True, set_as_default=False, security=security)
        return await client
    except BaseException as error:
        if client is not None:
            await _closed(client)
        if not isinstance(error, Exception):
            raise
        if isinstance(error, ValueError):
            raise InputError(
                f"cannot use cluster={address!r}: {error}. Expected 'tcp://HOST:PORT'."
            ) from error
        raise Error(
            f"cannot reach a Dask scheduler at {address}. Check the address, and that "
            "`dask scheduler` runs there."
        ) from (None if isinstance(error, TimeoutError) else error)


async def _closed(client: Client) -> None:
    with contextlib.suppress(Exception):  # it may have lost its scheduler at any point
        await client.close()


async def _checked(client: Any) -> Client:
    if not isinstance(client, Client):
        raise InputError(
            f"cannot use cluster={client!r}: expected a scheduler's address, such as "
            "'tcp://scheduler:8786', or an asynchronous distributed.Client."
        )
    if getattr(client.loop, "asyncio_loop", None) is not asyncio.get_running_loop():
        raise InputError(
            "this Dask client is closed, or runs on another loop. Make it with "
            "`await Client(address, asynchronous=True)`, or pass the address itself."
        )
    if client.status in ("closing", "closed"):
        raise InputError("this Dask client has been closed. Pass an open one, or an address.")
    return await client

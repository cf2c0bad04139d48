"""What an engine asks of Dask's scheduler: which workers there are, and to prepare them."""

from __future__ import annotations

import asyncio
import contextlib
from typing import Any

from distributed import Client, Security
from distributed.comm import connect

from actorgraph.errors import Error, InputError

from .host import install
from .release import release

REACH_TIMEOUT = 2  # seconds for the scheduler's machine to accept a connection
GREETING_TIMEOUT = 15  # for what listens there to show that it is Dask
ANSWER_TIMEOUT = 60  # for a busy scheduler, and for the workers to import the package
_POLL = 0.1


class Scheduler:
    """A client that the user gave is left open."""

    def __init__(self, client: Client, owned: bool) -> None:
        self._client, self._owned = client, owned
        self.address: str = client.scheduler.address
        self.security: dict[str, Any] = client.connection_args

    @classmethod
    async def reach(cls, cluster: Any) -> Scheduler:
        if not isinstance(cluster, str):
            return cls(await _checked(cluster), owned=False)
        client = None
        try:
            # A client would try a closed port for as long as it waits for a busy scheduler.
            async with asyncio.timeout(GREETING_TIMEOUT):
                security = Security().get_connection_args("client")
                (await connect(cluster, REACH_TIMEOUT, **security)).abort()
            client = Client(cluster, asynchronous=True, set_as_default=False)
            return cls(await client, owned=True)
        except Exception as error:
            if client is not None:
                with contextlib.suppress(Exception):
                    await client.close()
            if isinstance(error, ValueError):
                raise InputError(
                    f"cannot use cluster={cluster!r}: {error}. Expected 'tcp://HOST:PORT'."
                ) from error
            raise Error(
                f"cannot reach a Dask scheduler at {cluster}. Check the address, and that "
                "`dask scheduler` runs there."
            ) from (None if isinstance(error, TimeoutError) else error)

    async def workers(self) -> dict[str, int]:
        """Their threads, by address."""
        try:
            async with asyncio.timeout(ANSWER_TIMEOUT):
                return dict(await self._client.nthreads())
        except Exception as error:
            raise Error(f"the Dask scheduler at {self.address} does not answer.") from error

    async def some_workers(self, patience: float) -> dict[str, int]:
        deadline = asyncio.get_running_loop().time() + patience
        while not (workers := await self.workers()):
            if asyncio.get_running_loop().time() > deadline:
                raise Error(
                    f"the Dask cluster at {self.address} has no worker. "
                    f"Start one with `dask worker {self.address}`."
                )
            await asyncio.sleep(_POLL)
        return workers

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
        if self._owned:
            with contextlib.suppress(OSError):
                await self._client.close()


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

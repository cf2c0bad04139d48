"""Requests to one daemon: the token, retries, and refusals as the engine's errors."""

from __future__ import annotations

import asyncio
import contextlib
import re
import uuid
from collections.abc import AsyncIterator, Callable
from typing import TYPE_CHECKING, Any, TypeAlias
from urllib.parse import urlsplit

from actorgraph.errors import DaemonError, Error, InputError, StorageError, import_extra
from actorgraph.runtime.actors.pool import Pool
from actorgraph.wire import failures

if TYPE_CHECKING:
    import httpx

Body: TypeAlias = bytes | Callable[[], AsyncIterator[bytes]]  # which each attempt calls anew

PAUSES = (0.1, 0.3, 1.0, 3.0)  # seconds before each further attempt

_CONNECTING = 10  # seconds
_IDLE = 2  # seconds for which a socket is used again; the daemon closes it after five
_FROM_A_PROXY = (502, 503, 504)
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_UNSURE = "The change was made whole or not at all, and it is not known which."
_ERRORS: dict[int, type[Error]] = {
    **dict.fromkeys([400, 404, 413, 415, 422], InputError),
    **{409: Error, 507: StorageError},
}


class _Lost(Exception):
    """The cause of a `DaemonError` after which it is not known what the daemon has done."""


class _NotSent(Exception):
    """The cause of one whose request never left."""


class Connection:
    """It also stands in for the partitions of a local engine, where code asks for their threads."""

    count, remote = 1, False

    def __init__(self, url: str, token: str | None, timeout: float) -> None:
        try:
            parts = urlsplit(url)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except (ValueError, TypeError, AttributeError):
            valid = False
        if not valid:
            raise InputError(f"cannot use {url!r} as a URL: expected 'http://127.0.0.1:8529', say.")
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise InputError("the URL has a user, a query or a fragment. Pass the token as token=.")
        if token is not None and not (isinstance(token, str) and re.fullmatch("[!-~]+", token)):
            raise InputError("the token must be printable ASCII, with no spaces, and not empty.")
        if isinstance(timeout, bool) or not (isinstance(timeout, int | float) and timeout > 0):
            raise InputError(f"timeout is a number of seconds above 0, not {timeout!r}.")
        self.url, self._token, self._timeout = url.rstrip("/"), token, timeout
        self._is_local, self._is_secure = parts.hostname in _LOOPBACK, parts.scheme == "https"
        self._http: httpx.AsyncClient | None = None
        self._pool: Pool | None = None
        self.starting: set[asyncio.Future[None]] = set()  # jobs that have yet to reach the daemon

    @property
    def is_open(self) -> bool:
        return self._http is not None

    @property
    def pool(self) -> Pool:
        if self._pool is None:
            raise _closed()
        return self._pool

    def check_open(self) -> None:
        if self._http is None:
            raise _closed()

    async def open(self) -> None:
        self._pool = Pool.for_partitions(1)
        self._http = await self._pool.run(self._make_client)

    def _make_client(self) -> httpx.AsyncClient:
        """Off the loop: it imports packages and reads the system's certificates."""
        self._httpx = httpx = import_extra("httpx", "client")
        limits = httpx.Limits(max_connections=None, keepalive_expiry=_IDLE)
        return httpx.AsyncClient(
            headers={"Authorization": f"Bearer {self._token}"} if self._token else {},
            timeout=httpx.Timeout(self._timeout, connect=min(_CONNECTING, self._timeout)),
            limits=limits,
            # A proxy's loopback is not ours. This goes past it, and still heeds SSL_CERT_FILE.
            transport=self._direct(limits) if self._is_local else None,
        )

    def _direct(self, limits: httpx.Limits) -> httpx.AsyncHTTPTransport:
        return self._httpx.AsyncHTTPTransport(limits=limits, trust_env=self._is_secure)

    async def close(self) -> None:
        http, pool, self._http, self._pool = self._http, self._pool, None, None
        try:
            if http is not None:
                await http.aclose()
        finally:
            if pool is not None:
                await pool.close()

    @contextlib.asynccontextmanager
    async def stream(
        self, method: str, path: str, body: Body | None = None, **more: Any
    ) -> AsyncIterator[httpx.Response]:
        """One attempt, whose answer has not been read yet and is not a refusal."""
        if self._http is None:
            raise _closed()
        content, httpx = body() if callable(body) else body, self._httpx
        try:
            async with self._http.stream(
                method, self.url + path, content=content, **more
            ) as answer:
                if answer.status_code >= 300:
                    await answer.aread()
                    raise self._refusal(answer)
                yield answer
        except (httpx.ReadTimeout, httpx.WriteTimeout) as error:
            raise DaemonError(
                f"the daemon at {self.url} has been silent for too long. If its work takes that "
                "long, pass a higher timeout= to connect."
            ) from TimeoutError(error)
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            raise DaemonError(
                f"cannot reach the daemon at {self.url}: {str(error) or 'no answer'}. Check the "
                "URL, and that `actorgraph serve` is running."
            ) from _NotSent(error)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = str(error) or type(error).__name__
            raise DaemonError(f"lost the connection to {self.url}: {cause}.") from _Lost(error)

    def _refusal(self, answer: httpx.Response) -> Error:
        status = answer.status_code
        if status == 401:
            return DaemonError(
                f"the daemon at {self.url} says that the token is missing or wrong. Pass the one "
                "that it was started with as token=, or set ACTORGRAPH_TOKEN."
            )
        try:
            detail = answer.json()["detail"]
        except (ValueError, TypeError, KeyError):
            detail = None
        if not isinstance(detail, str) or detail in ("Not Found", "Method Not Allowed"):
            error = DaemonError(
                f"{self.url} answered {status} {answer.reason_phrase}. Check that this is the URL "
                "of an actorgraph daemon, and of a release as new as this client."
            )
            error.__cause__ = _Lost(status) if status in _FROM_A_PROXY else None
            return error
        if failures.HEADER in answer.headers:
            return failures.error_named(answer.headers[failures.HEADER], detail)
        return _ERRORS.get(status, DaemonError)(detail)

    async def ask(
        self,
        method: str,
        path: str,
        body: Body | None = None,
        *,
        again: bool,
        changes: bool = False,
        **more: Any,
    ) -> Any:
        """The answer's JSON. With `again`, the request does no harm if it arrives twice."""
        if self.starting:  # so that a job does not see the writes that follow its start
            await asyncio.wait(self.starting)
        pauses, unsure = list(PAUSES if again else ()), False
        while True:
            try:
                return await self.ask_once(method, path, body, **more)
            except DaemonError as error:
                unsure |= isinstance(cause := error.__cause__, _Lost | TimeoutError)
                if pauses and isinstance(cause, _Lost | _NotSent):
                    await asyncio.sleep(pauses.pop(0))
                elif unsure and changes:
                    raise DaemonError(f"{error} {_UNSURE}") from cause
                else:
                    raise

    async def ask_once(self, method: str, path: str, body: Body | None = None, **more: Any) -> Any:
        async with self.stream(method, path, body, **more) as answer:
            content = await answer.aread()
        try:
            return await self.pool.run(answer.json) if content else None
        except ValueError:
            raise DaemonError(f"{self.url} did not answer as an actorgraph daemon does.") from None

    async def write(self, path: str, body: Body, **more: Any) -> Any:
        """Under one key for all attempts, so that the daemon makes it once."""
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        return await self.ask("POST", path, body, again=True, changes=True, headers=headers, **more)


def _closed() -> Error:
    return Error("the connection is not open. Use it inside `async with connect(url) as engine:`.")

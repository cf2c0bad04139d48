"""What the sources of brokers share: a thread that reads one batch ahead, and waits out a loss."""

from __future__ import annotations

import abc
import asyncio
import json
import logging
import math
import re
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeAlias

from actorgraph.errors import InputError
from actorgraph.readers.formats.messages import Messages, Unreadable

Batch: TypeAlias = tuple[Messages, dict[str, int | str]]

MOST_MESSAGES, MOST_BYTES = 2**16, 2**24  # in a batch
GATHERING = 0.25  # seconds for which a batch may grow while messages keep coming
DECODED_AT_ONCE = 512  # about a millisecond of Python, after which the loop gets the GIL
LOOK_EVERY = 5.0  # seconds between two looks for new partitions
PATIENCE = 2.0  # seconds for a broker's answer
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 30.0

_scan: Any = vars(json.JSONDecoder())["scan_once"]

log = logging.getLogger("actorgraph")


class BrokerAway(Exception):
    """It may come back."""


class Lag(NamedTuple):
    messages: int | None = None
    since: float | None = None  # when the last message that was read was sent; inf if none is left


CAUGHT_UP = Lag(0, math.inf)


class TopicReader(abc.ABC):
    """Its calls block, and are made by one thread."""

    def __init__(self, label: str) -> None:
        self.label, self.stopping = label, threading.Event()
        self.lag = Lag()
        self._pause = 0.0

    @abc.abstractmethod
    def has_ended(self) -> bool: ...

    @abc.abstractmethod
    def poll(self) -> Batch | None:
        """What has arrived, or None after a short wait. Nothing is lost if the broker is away."""

    @abc.abstractmethod
    def close(self) -> None: ...

    def next_batch(self) -> Batch | None:
        while not (self.stopping.is_set() or self.has_ended()):
            try:
                batch = self.poll()
            except BrokerAway as why:
                self.lag, pause = Lag(), min(max(2 * self._pause, _FIRST_PAUSE), _LONGEST_PAUSE)
                log.warning("cannot reach %s: %s. Trying again in %g s.", self.label, why, pause)
                self._pause = pause
                self.stopping.wait(pause)
                continue
            if self._pause:
                self._pause = 0.0
                log.info("%s is back.", self.label)
            if batch is not None:
                return batch
        return None


class BrokerSource(abc.ABC):
    _reader: TopicReader | None = None

    @property
    def lag(self) -> int | None:
        """How many messages it has yet to read. None if the broker is away, or does not say.

        Example:
            >>> KafkaSource("payments", "127.0.0.1:9092").lag is None
            True
        """
        return None if self._reader is None else self._reader.lag.messages

    @property
    def lag_seconds(self) -> float | None:
        """The age of the last message that it read, or 0 if none is left. None with no broker.

        Example:
            >>> KafkaSource("payments", "127.0.0.1:9092").lag_seconds is None
            True
        """
        since = None if self._reader is None else self._reader.lag.since
        return None if since is None else max(time.time() - since, 0.0)

    def read(self, position: dict[str, int | str]) -> AsyncIterator[Batch]:
        """Give its batches. `graph.ingest` calls this.

        Args:
            position: The graph's.
        """
        self._reader = self._open(position)
        return _batches_of(self._reader)

    @abc.abstractmethod
    def _open(self, position: dict[str, int | str]) -> TopicReader: ...


async def _batches_of(reader: TopicReader) -> AsyncIterator[Batch]:
    thread, loop = ThreadPoolExecutor(1, "actorgraph source"), asyncio.get_running_loop()
    coming = loop.run_in_executor(thread, reader.next_batch)
    try:
        while (batch := await coming) is not None:
            coming = loop.run_in_executor(thread, reader.next_batch)
            yield batch
    finally:
        reader.stopping.set()
        if not coming.cancel() and not coming.cancelled():
            coming.exception()  # of a batch that nobody has asked for
        closed = loop.run_in_executor(thread, reader.close)
        thread.shutdown(wait=False)
        await asyncio.shield(closed)
        reader.lag = Lag()


def _from_json(payload: bytes) -> Any:
    """`json.loads`, in half the time for UTF-8 with no space around it."""
    try:
        row, end = _scan(text := payload.decode(), 0)
    except (StopIteration, ValueError):
        return json.loads(payload)
    return row if end == len(text) else json.loads(payload)


def decoded(payloads: Iterable[bytes | None], decode: Callable[[bytes], Any]) -> list[Any]:
    rows: list[Any] = []
    decode = _from_json if decode is json.loads else decode
    for payload in payloads:
        try:
            rows.append(Unreadable("", "it is empty.") if payload is None else decode(payload))
        except Exception as error:
            text = (payload or b"")[:200].decode(errors="replace")
            rows.append(Unreadable(text, f"decoding it raised {type(error).__name__}: {error}."))
    return rows


def of_partitions(position: Mapping[str, Any], topic: str) -> dict[int, Any]:
    own = (re.fullmatch(f"{re.escape(topic)}/([0-9]+)", name) for name in position)
    return {int(found[1]): position[found[0]] for found in own if found}


def way_on(topic: str, partition: int) -> str:
    return f"To go on from what there is, write the position {{{f'{topic}/{partition}'!r}: None}}."


def check_reading(decode: object, until_end: object) -> None:
    if not callable(decode):
        raise InputError(f"decode is a function from a message's bytes to a dict, not {decode!r}.")
    if not isinstance(until_end, bool):
        raise InputError(f"until_end is True or False, not {until_end!r}.")

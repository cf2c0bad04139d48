"""Mailboxes: the only way from one actor to another."""

from __future__ import annotations

import asyncio
import enum
from typing import Any, NamedTuple

CAPACITY = 64  # letters; each holds a whole batch


class Purpose(enum.Enum):
    CALL = "call"  # the body is a function and its arguments; the tag numbers the reply
    REPLY = "reply"
    FAULT = "fault"  # the body is an exception and its cause
    POST = "post"  # for a job's tray
    SPOILT = "spoilt"  # a post that could not be read; the body is that of a fault
    DIED = "died"  # a partition has been restarted; the body is the exception


class Letter(NamedTuple):
    """Plain data, with functions by name, so that a mailbox may serialise it."""

    purpose: Purpose
    sender: int
    job: str | None
    tag: Any
    body: Any


class Mailbox:
    """Bounded, and in order from any one sender."""

    def __init__(self) -> None:
        self._letters: asyncio.Queue[Letter] = asyncio.Queue(CAPACITY)

    async def put(self, letter: Letter) -> None:
        await self._letters.put(letter)

    async def get(self) -> Letter:
        return await self._letters.get()

    def __len__(self) -> int:
        return self._letters.qsize()


class Tray:
    """One job's letters at one actor, kept by tag until the job asks for them."""

    def __init__(self) -> None:
        self._letters: dict[Any, list[tuple[int, Any]]] = {}
        self._arrived = asyncio.Event()
        self._fault: Exception | None = None

    def spoil(self, error: Exception) -> None:
        """A letter will never come, so nobody may wait any more."""
        self._fault = error
        self._arrived.set()

    def put(self, tag: Any, sender: int, body: Any) -> None:
        self._letters.setdefault(tag, []).append((sender, body))
        self._arrived.set()

    async def take(self, tag: Any, at_least: int) -> list[tuple[int, Any]]:
        """All that has this tag, with its senders and in their order, once there is enough."""
        while len(self._letters.get(tag, ())) < at_least:
            if self._fault is not None:
                raise self._fault
            self._arrived.clear()
            await self._arrived.wait()
        return sorted(self._letters.pop(tag, ()), key=lambda letter: letter[0])

    def has(self, tag: Any) -> bool:
        return tag in self._letters

    def discard_before(self, end: float) -> None:
        """Those whose tag is a lower number."""
        for tag in [tag for tag in self._letters if type(tag) is int and tag < end]:
            del self._letters[tag]

    def discard(self, tag: Any) -> None:
        self._letters.pop(tag, None)

"""Answers that are handed out a batch at a time."""

from __future__ import annotations

import asyncio
import json
from typing import Any

import attrs

from .errors import Code, Refusal
from .serials import serial

MAX_OPEN = 1000


@attrs.define
class Cursor:
    database: str
    rows: list[str]  # as JSON
    batch_size: int
    ttl: float
    facts: dict[str, Any]  # what every batch repeats
    allow_retry: bool = False  # it can give its latest batch again, even the last
    id: str = attrs.field(factory=serial)
    batches: int = 0  # given so far


class Cursors:
    def __init__(self) -> None:
        self._open: dict[str, tuple[Cursor, asyncio.TimerHandle]] = {}

    def find(self, database: str, id: str) -> Cursor:
        if id not in self._open or self._open[id][0].database != database:
            raise Refusal(Code.NO_CURSOR, f"there is no cursor {id!r}: it has ended or expired.")
        return self._open[id][0]

    def close(self, cursor: Cursor) -> None:
        if cursor.id in self._open:
            self._open.pop(cursor.id)[1].cancel()

    def batch(self, cursor: Cursor, asked: str | None = None) -> tuple[list[str], dict[str, Any]]:
        """The rows of the batch of that number, or else of the next, and the rest of the answer."""
        given, size = cursor.batches, cursor.batch_size
        if cursor.allow_retry and asked == str(given):
            number = given
        elif asked in (None, str(given + 1)) and (not given or given * size < len(cursor.rows)):
            number = given + 1
        else:
            raise Refusal(
                Code.NO_ROUTE,
                f"the cursor has no such batch. It has given {given}, and gives the next if there "
                "is one, or with allowRetry the latest again.",
            )
        has_more = number * size < len(cursor.rows)
        rest = cursor.facts | {"hasMore": has_more}
        self.close(cursor)
        if has_more or (cursor.allow_retry and number > 1):
            if len(self._open) >= MAX_OPEN:
                raise Refusal(Code.RESOURCE_LIMIT, f"{MAX_OPEN} cursors are open. Close some.")
            expiry = asyncio.get_running_loop().call_later(cursor.ttl, self._open.pop, cursor.id)
            self._open[cursor.id] = cursor, expiry
            rest |= {"id": cursor.id} | ({"nextBatchId": str(number + 1)} if has_more else {})
        cursor.batches = number
        return cursor.rows[(number - 1) * size : number * size], rest


def batch_text(rows: list[str], rest: dict[str, Any]) -> str:
    return f'{{"result":[{",".join(rows)}],{json.dumps(rest)[1:]}'

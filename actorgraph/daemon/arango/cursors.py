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
    id: str = attrs.field(factory=serial)
    given: int = 0


class Cursors:
    def __init__(self) -> None:
        self._open: dict[str, tuple[Cursor, asyncio.TimerHandle]] = {}

    def take(self, database: str, id: str) -> Cursor:
        """It is closed, unless `next_batch` finds that it has more."""
        if id not in self._open or self._open[id][0].database != database:
            raise Refusal(Code.NO_CURSOR, f"there is no cursor {id!r}: it has ended or expired.")
        cursor, expiry = self._open.pop(id)
        expiry.cancel()
        return cursor

    def next_batch(self, cursor: Cursor) -> tuple[list[str], dict[str, Any]]:
        """Its rows, and the rest of the answer."""
        rows = cursor.rows[cursor.given : cursor.given + cursor.batch_size]
        cursor.given += len(rows)
        if cursor.given == len(cursor.rows):
            return rows, cursor.facts | {"hasMore": False}
        if len(self._open) >= MAX_OPEN:
            raise Refusal(Code.RESOURCE_LIMIT, f"{MAX_OPEN} cursors are open. Close some.")
        expiry = asyncio.get_running_loop().call_later(cursor.ttl, self._open.pop, cursor.id)
        self._open[cursor.id] = cursor, expiry
        return rows, cursor.facts | {"hasMore": True, "id": cursor.id}


def batch_text(rows: list[str], rest: dict[str, Any]) -> str:
    return f'{{"result":[{",".join(rows)}],{json.dumps(rest)[1:]}'

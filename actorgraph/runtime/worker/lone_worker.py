"""A worker that belongs to no partition: it reads what the shards of its process have published."""

from __future__ import annotations

from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from actorgraph.program.collective import InSlices
from actorgraph.program.routine import Sliced
from actorgraph.runtime.actors.pool import to_end
from actorgraph.temporal.history.excerpt import Excerpt
from actorgraph.temporal.history.published import Published

from .worker import Worker

T = TypeVar("T")


class LoneWorker(Worker):
    """Its calls never wait. So the interpreter that makes them can be a collective itself, which
    `carry_out` takes from gathering to rows in one call of a thread."""

    def __init__(self, published: Published, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._published = published

    async def carry_out(self, work: Coroutine[Any, Any, T]) -> T:
        async def then_let_go() -> T:
            result = await work
            self._let_go()  # here, off the loop
            return result

        try:
            return await super().together(then_let_go())
        finally:
            work.close()
            self._let_go()  # a traceback may outlive the job, and must not keep its memory

    def _let_go(self) -> None:
        for name in ("scope", "state", "names", "delivery", "arrays", "unread", "_published"):
            vars(self).pop(name, None)
        self.cached, self._runners = None, {}

    def ask_shards(self, function: Callable[..., T], *args: Any) -> list[T]:
        return self._published.ask(function, *args)

    def excerpts(self, start: int, end: int) -> list[Excerpt]:
        return self._published.excerpts(start, end)

    async def run(self, function: Callable[..., T], *args: Any, **how: Any) -> T:
        return function(*args)

    async def drive(self, work: Sliced[T], plain: bool) -> T:
        return await InSlices(work) if plain else to_end(work)

    async def together(self, collective: Coroutine[Any, Any, T]) -> T:
        return await collective

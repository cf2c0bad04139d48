"""Clocks, and the table that they fill."""

import asyncio
import contextlib
import gc
import inspect
import statistics
import time

import numpy as np


async def timed(work, repeats=5):
    """The median seconds of `work()`, awaited if need be, and its last answer."""
    seconds = []
    for _ in range(repeats):
        answer = None
        gc.collect()
        began = time.perf_counter()
        answer = work()
        answer = await answer if inspect.isawaitable(answer) else answer
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), answer


async def in_turn(*works, repeats=7):
    """`timed` for several works, taking turns, so that the machine's moods fall on all alike."""
    seconds, answers = [[] for _ in works], [None] * len(works)
    for _ in range(repeats):
        for k, work in enumerate(works):
            answers[k] = None
            taken, answers[k] = await timed(work, 1)
            seconds[k].append(taken)
    return list(zip(map(statistics.median, seconds), answers, strict=True))


@contextlib.asynccontextmanager
async def lateness():
    """Collects, in seconds, how late a 1 ms timer on this loop fires."""
    late = []

    async def tick():
        while True:
            began = time.perf_counter()
            await asyncio.sleep(0.001)
            late.append(time.perf_counter() - began - 0.001)

    gc.collect()
    task = asyncio.create_task(tick())
    await asyncio.sleep(0)
    yield late
    await asyncio.sleep(0.002)
    task.cancel()


def seconds(value):
    unit, scale = (
        ("s", 1) if value >= 0.9995 else ("ms", 1e3) if value >= 0.0009995 else ("µs", 1e6)
    )
    return f"{value * scale:.3g} {unit}"


def row(work, ours, against="", outcome="", target="", met=None):
    verdict = "" if met is None else f"{target}: {'met' if met else 'MISSED'}"
    print(f"| {work} | {ours} | {against} | {outcome} | {verdict} |", flush=True)


def faster(work, ours, peer, theirs, target=None):
    ratio = theirs / ours
    met = None if target is None else ratio >= target
    row(
        work,
        seconds(ours),
        f"{peer}: {seconds(theirs)}",
        f"{ratio:.3g}x as fast",
        f"{target}x",
        met,
    )


def at_most(work, ours, other, theirs, target=None):
    ratio = ours / theirs
    met = None if target is None else ratio <= target
    outcome = f"{ratio:.3g}x the time"
    row(work, seconds(ours), f"{other}: {seconds(theirs)}", outcome, f"at most {target}x", met)


def by_id(result, column):
    """A result's ids, ascending, and the column in that order."""
    table = result.to_arrow().sort_by("id")
    return table["id"].to_numpy(), table[column].to_numpy()


def same_groups(a, b):
    pairs = len(np.unique(np.column_stack([a, b]), axis=0))
    return pairs == len(np.unique(a)) == len(np.unique(b))

"""A live sweep on a graph whose newest events are erased."""

import asyncio

import pytest


@pytest.mark.parametrize("mistyped", [1, 20])
async def test_the_open_window_waits_for_its_end_again(graph, mistyped):
    async def following():
        window = await anext(windows)
        return window.start, window.revision, len(window)

    async def settled():
        for _ in range(6):  # each takes as long as a step of the sweep
            await graph.select("id")

    await graph.add_edge(0, 0, 0)
    windows = aiter(graph.live(10).select_edges("dst"))
    first = asyncio.ensure_future(following())
    await settled()
    for k in range(mistyped):
        await graph.add_edge(10**6, 0, k)
    assert await first == (0, 0, 1)
    second = asyncio.ensure_future(following())
    await settled()
    await graph.erase_edges(start=10**6)
    for time in range(1, 11):
        await graph.add_edge(time, 0, time)
        await settled()
    assert await second == (0, 1, 10)
    await graph.add_edge(20, 0, 0)
    assert await following() == (10, 0, 1)
    await windows.aclose()

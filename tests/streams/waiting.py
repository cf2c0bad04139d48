import asyncio
import contextlib


async def until(holds):
    async with asyncio.timeout(90):
        while not holds():
            await asyncio.sleep(0.01)


@contextlib.asynccontextmanager
async def running(work):
    task = asyncio.create_task(work)
    try:
        yield task
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


def payments(numbers):
    return [
        {"id": f"p{k}", "src": k % 7, "dst": k % 5 + 10, "time": k, "amount": k / 2}
        for k in numbers
    ]

"""Time, histories, shards and snapshots. Private to actorgraph; no asyncio and no algorithms."""

__all__: list[str] = []

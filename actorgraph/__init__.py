"""A temporal graph engine for asyncio."""

"""A graph's events by vertex and time, as machine code reaches them through a cursor.

It may import program and temporal, and knows nothing of asyncio.
"""

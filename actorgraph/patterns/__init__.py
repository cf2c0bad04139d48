"""Matching shapes in time: the rule of a `Pattern`, its search over cursors, and its rows.

It may import the cursor and what lies beneath that, and knows nothing of asyncio.
"""

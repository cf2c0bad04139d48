"""Getting a function's machine code: from the cache, from a child process, or from this thread.

Of ours, it imports only `internals`.
"""

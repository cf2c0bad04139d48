"""What each call on a vertex, an edge or global state becomes in machine code.

It may import the compiler's layout and values, program and temporal.
"""

"""A user's function as a syntax tree, and new code made from that.

It may import the compiler's source, program and temporal.
"""

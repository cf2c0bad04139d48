"""The conditions of `where` and `where_vertex`: from a user's text to a test of Arrow columns.

It may import values and kernels.
"""

"""Larger pieces of work that the partitions of a partition step do together.

It may import program, the compiler and temporal.
"""

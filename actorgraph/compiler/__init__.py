"""Turns a vertex function into machine code, through numba."""

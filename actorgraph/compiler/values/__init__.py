"""Python's own values and operators in machine code, where numba has none or means another thing.

It may import the compiler's layout, program and temporal.
"""

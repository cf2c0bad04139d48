"""Finding types by reading a program's source. Nothing here is trusted: what numba then compiles
is checked against these types, so a mistake is an error and never a wrong answer.

It may import the compiler's arguments, layout, source and syntax, program and temporal.
"""

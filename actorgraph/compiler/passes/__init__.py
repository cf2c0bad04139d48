"""What is done to a user's function between its bytecode and its machine code.

It may import the compiler's values, program and temporal.
"""

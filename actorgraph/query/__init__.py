"""What to compute, as data: a query's calls, its program and stages, and its plan.

It starts nothing, and may import program and temporal.
"""

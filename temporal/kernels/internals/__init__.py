"""Every use of llvmlite, and of the parts of numba that it does not promise to keep.

Nothing else imports those, which `ruff` checks. `self_test.py` tries them all, and is the first
thing to run before the bound on numba's version is raised. It imports nothing else of ours.
"""

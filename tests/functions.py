import functools

from actorgraph import compiled


def compiled_copy(function, **options):
    """The same body compiled, leaving the original plain so that the two can be compared."""
    copy = type(function)(function.__code__, function.__globals__, closure=function.__closure__)
    return compiled(**options)(functools.update_wrapper(copy, function))

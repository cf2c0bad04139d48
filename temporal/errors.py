"""The root of every error raised on purpose."""


class Error(Exception):
    """Base of every error that actorgraph raises on purpose."""


class InputError(Error, ValueError):
    """An argument, a write or a file was refused. Nothing was changed."""

"""The root of every error raised on purpose."""


class Error(Exception):
    """Base of every error that actorgraph raises on purpose."""


class InputError(Error, ValueError):
    """An argument, a write or a file was refused. Nothing was changed."""


class StorageError(Error):
    """A folder cannot be read or written. What was stored in it is as it was."""

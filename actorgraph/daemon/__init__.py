"""The HTTP API and its web page, as one ASGI app. It needs the extra `daemon`."""

from actorgraph.errors import import_extra

import_extra("fastapi", "daemon")

from .app import create_app  # noqa: E402

__all__ = ["create_app"]

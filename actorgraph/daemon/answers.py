"""JSON that is encoded where it is built, which may be off the loop."""

from __future__ import annotations

from typing import Any

import numpy as np
import pydantic_core
from fastapi import Response


def encoded(value: Any) -> bytes:
    """Strict JSON has no NaN or infinity, so those are null."""
    return pydantic_core.to_json(value, inf_nan_mode="null", bytes_mode="base64", fallback=_plain)


def answer(value: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(encoded(value), status, headers, "application/json")


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

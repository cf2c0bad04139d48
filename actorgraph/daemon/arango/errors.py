"""Refusals, with ArangoDB's numbers."""

from __future__ import annotations

import enum
from typing import Any

from actorgraph.errors import Error


class Code(enum.Enum):
    """`errorNum`, and the HTTP status that goes with it."""

    INTERNAL = 4, 500
    NOT_IMPLEMENTED = 9, 400  # not 501, which clients retry
    BAD_PARAMETER = 10, 400
    UNAUTHORIZED = 11, 401
    RESOURCE_LIMIT = 32, 400
    NO_ROUTE = 404, 404
    TOO_LARGE = 413, 413
    BUSY = 429, 429
    BAD_JSON = 600, 400
    OTHER_REVISION = 1200, 412
    NO_DOCUMENT = 1202, 404
    NO_COLLECTION = 1203, 404
    NAME_TAKEN = 1207, 409
    BAD_NAME = 1208, 400
    DUPLICATE_KEY = 1210, 409
    WRONG_COLLECTION_TYPE = 1218, 400
    BAD_KEY = 1221, 400
    NOT_A_DOCUMENT = 1227, 400
    NO_DATABASE = 1228, 404
    BAD_EDGE = 1233, 400
    BAD_QUERY = 1501, 400
    UNBOUND = 1551, 400
    UNUSED_BINDING = 1552, 400
    BAD_BINDING = 1553, 400
    NO_CURSOR = 1600, 404
    DEFINED_TWICE = 1920, 400
    DEFINED_OTHERWISE = 1921, 400
    NO_GRAPH = 1924, 404
    GRAPH_EXISTS = 1925, 409


class Refusal(Error):
    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.number, self.status = code.value

    def body(self) -> dict[str, Any]:
        return {
            "error": True,
            "code": self.status,
            "errorNum": self.number,
            "errorMessage": str(self),
        }

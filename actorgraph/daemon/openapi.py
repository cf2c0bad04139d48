"""What the OpenAPI document must say of the gate, which no route knows of."""

from __future__ import annotations

from typing import Any

from fastapi import FastAPI

_REFUSAL = {"application/json": {"schema": {"$ref": "#/components/schemas/Refusal"}}}


def document_gate(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for path, operations in document["paths"].items():
            if path.startswith("/v1/") or path == "/metrics":
                for operation in operations.values():
                    _guard(operation)
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _guard(operation: dict[str, Any]) -> None:
    operation["security"] = [{"token": []}]
    operation["responses"]["401"] = {"description": "The token is missing or wrong."}
    for status, response in operation["responses"].items():
        if status >= "400":  # JSON, whatever a success is
            response["content"] = _REFUSAL
    for parameter in operation.get("parameters", []):  # a URL or a header cannot say null
        schema = parameter["schema"]
        if schema.get("anyOf", [None])[-1] == {"type": "null"}:
            schema |= schema.pop("anyOf")[0]

"""An algorithm as the name of its class and its arguments. Only an installed one is made again."""

from __future__ import annotations

import os
import typing
from typing import Any

import attrs

from actorgraph.algorithm import Algorithm, Chain, Identity
from actorgraph.catalogue import entries
from actorgraph.errors import InputError

from .failures import cannot_send


def named(algorithm: Algorithm, kind: type[Algorithm] | None = None) -> list[Any]:
    kind = kind or type(algorithm)
    if kind is Chain:
        arguments = attrs.asdict(algorithm, recurse=False)  # type: ignore[arg-type]
    else:
        fields = attrs.fields(kind) if attrs.has(kind) else ()
        attributes = {field.alias: field.name for field in fields}
        arguments = {}
        for name in entries.describe(kind.__name__, kind).parameters:
            if not hasattr(algorithm, attribute := attributes.get(name, name)):
                raise InputError(
                    f"cannot send {kind.__name__}: it has no attribute for its parameter {name!r}. "
                    "Make it an attrs class, or keep each argument under its own name."
                )
            arguments[name] = getattr(algorithm, attribute)
    return [kind.__module__, kind.__qualname__, arguments]


def made(module: str, name: str, arguments: dict[str, Any]) -> Algorithm:
    if (module, name) == (Chain.__module__, "Chain"):
        return Chain(*arguments["algorithms"])
    if (module, name) == (Identity.__module__, "Identity"):
        return Identity()
    if (entry := entries.of_class(module, name)) is None:
        raise cannot_send(f"the algorithm {module}.{name}")
    for key, value in arguments.items():
        if key not in entry.parameters:
            raise InputError(f"the daemon's {entry.name} has no parameter {key!r}. Upgrade it.")
        parameter = entry.parameters[key]
        if _is_path(parameter.annotation) and value != parameter.default:
            raise InputError(
                f"the parameter {key!r} of {entry.name} is a path on the server, which no request "
                "may give."
            )
    return entry.make(arguments)


def _is_path(annotation: Any) -> bool:
    kind = typing.get_origin(annotation) or annotation
    is_itself = isinstance(kind, type) and issubclass(kind, os.PathLike)
    return is_itself or any(map(_is_path, typing.get_args(annotation)))

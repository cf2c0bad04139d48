"""What is known of a graph as a whole, and its form on disk."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs
import pyarrow as pa

from actorgraph.temporal.values import properties
from actorgraph.temporal.values.clock import DATE_TYPE, NEVER, TIMELESS, Clock
from actorgraph.temporal.values.ids import IdKind
from actorgraph.temporal.values.schema import Schema

Position: TypeAlias = Mapping[str, int | str]

_TYPES = {
    "bool": properties.BOOL,
    "int": properties.INT,
    "float": properties.FLOAT,
    "text": properties.TEXT,
    "date": DATE_TYPE,
    "json": properties.JSON,
    "empty": properties.EMPTY,
}


def _type_to_json(kind: pa.DataType) -> Any:
    if pa.types.is_large_list(kind):
        return [_type_to_json(kind.value_type)]
    return next(name for name, known in _TYPES.items() if known == kind)


def _type_from_json(data: Any) -> pa.DataType:
    return pa.large_list(_type_from_json(data[0])) if isinstance(data, list) else _TYPES[data]


@attrs.frozen
class Summary:
    """A graph after its first `number` events. `earliest` and `latest` are of timed activity."""

    schema: Schema = attrs.field(factory=Schema)
    number: int = 0
    earliest: int = NEVER
    latest: int = TIMELESS
    horizon: int = TIMELESS  # what lies before has been forgotten
    rewritten: int = 0  # `number` when events were last erased or amended, or dropped by retention
    position: Position = attrs.field(factory=dict, hash=False)  # in the streams that it follows

    @property
    def follows_streams(self) -> bool:
        return bool(self.position) or self.schema.key is not None

    def to_json(self) -> dict[str, Any]:
        schema = self.schema
        return attrs.asdict(self, recurse=False) | {
            "schema": {
                "ids": schema.ids and schema.ids.name,
                "clock": schema.clock and schema.clock.name,
                "vertices": {key: _type_to_json(t) for key, t in schema.vertex_properties.items()},
                "edges": {key: _type_to_json(t) for key, t in schema.edge_properties.items()},
                "key": schema.key,
            }
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Summary:
        stored = data["schema"]
        schema = Schema(
            stored["ids"] and IdKind[stored["ids"]],
            stored["clock"] and Clock[stored["clock"]],
            {key: _type_from_json(kind) for key, kind in stored["vertices"].items()},
            {key: _type_from_json(kind) for key, kind in stored["edges"].items()},
            stored.get("key"),
        )
        extent = data["earliest"], data["latest"], data["horizon"]
        return cls(
            schema, data["number"], *extent, data.get("rewritten", 0), data.get("position", {})
        )

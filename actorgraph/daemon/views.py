"""The part of a graph's history that a request names."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, StrictStr

from actorgraph import Graph, Sweep, VertexRef, View
from actorgraph.catalogue.parameters import Values
from actorgraph.catalogue.view_choice import ViewChoice

_CONDITIONS = 8  # of each sort, in one request
_TIME = "Ticks, or an ISO date."
_LENGTH = "Ticks, or text such as '7 days'."
_ZONE = "On whose calendar a sweep counts, such as `Europe/Berlin`. By default, that of `start`."
_WHERE = "Only events that pass, such as `amount > 100 and currency == 'EUR'`."
_WHERE_VERTEX = "Only vertices whose properties pass."
_AROUND = "Only the vertices within `hops` edges of these."

Hops = Annotated[int | None, Field(ge=0, le=2**31, description="For `around`; by default 1.")]
Direction = Annotated[
    Literal["out", "in", "both"] | None, Field(description="The edges that `around` follows.")
]
Conditions = Annotated[list[StrictStr], Field(max_length=_CONDITIONS)]
When = Annotated[StrictInt | StrictStr | None, Field(description=_TIME)]
HowLong = Annotated[StrictInt | StrictStr | None, Field(description=_LENGTH)]


def vertex_id(graph: Graph, value: int | str) -> Any:
    """In a URL, and to JavaScript beyond 2**53, an integer id is text."""
    return Values.of(graph).fit(value, VertexRef)


class Range(BaseModel):
    """In a query string."""

    model_config = ConfigDict(extra="forbid")

    start: str | None = Field(default=None, description=f"Only events from this time on. {_TIME}")
    end: str | None = Field(default=None, description=f"Only events before this time. {_TIME}")
    at: str | None = Field(default=None, description=f"The graph as it stood at this time. {_TIME}")
    persistent: bool = Field(default=False, description="Keep what was added before `start`.")
    where: list[str] = Field(default=[], max_length=_CONDITIONS, description=_WHERE)
    where_vertex: list[str] = Field(default=[], max_length=_CONDITIONS, description=_WHERE_VERTEX)
    around: list[str] | None = Field(default=None, description=_AROUND)
    hops: Hops = None
    direction: Direction = None

    def of(self, graph: Graph) -> View:
        return ViewChoice(**self.model_dump(include=set(Range.model_fields))).view_of(graph)


class JobView(BaseModel):
    """`window` makes a rolling sweep, `step` alone an expanding one, and `live` an endless one."""

    model_config = ConfigDict(extra="forbid")

    start: When = None
    end: When = None
    at: When = None
    window: HowLong = None
    step: HowLong = None
    zone: StrictStr | None = Field(default=None, max_length=100, description=_ZONE)
    persistent: StrictBool = False
    live: StrictBool = False
    lateness: HowLong = None
    revise_for: HowLong = None
    undirected: StrictBool = False
    reversed: StrictBool = False
    edge_types: list[StrictStr | None] | None = None
    vertex_types: list[StrictStr | None] | None = None
    subgraph: list[StrictInt | StrictStr] | None = None
    where: StrictStr | Conditions = Field(default=[], description=_WHERE)
    where_vertex: StrictStr | Conditions = Field(default=[], description=_WHERE_VERTEX)
    values: dict[str, Any] = Field(
        default={}, description="What each `@name` in a condition stands for."
    )
    around: list[StrictInt | StrictStr] | None = Field(default=None, description=_AROUND)
    hops: Annotated[StrictInt | None, Field(ge=0, le=2**31)] = None
    direction: Direction = None

    def of(self, graph: Graph) -> View | Sweep:
        fields = self.model_dump()
        for name in ("where", "where_vertex"):
            fields[name] = [fields[name]] if isinstance(fields[name], str) else fields[name]
        return ViewChoice(**fields).of(graph)

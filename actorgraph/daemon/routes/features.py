"""The features of one event, while a payment waits."""

from __future__ import annotations

import functools
from datetime import datetime
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field, StrictInt, StrictStr

from .. import algorithms
from ..answers import answer
from ..lookup import GraphName, existing_graph
from ..refusals import documented
from ..views import vertex_id

router = APIRouter(prefix="/v1/graphs", tags=["graphs"])

_MOST_WINDOWS = 64


class FeatureChoice(BaseModel):
    """An event, which is not written, and the arguments of `EventFeatures`."""

    model_config = ConfigDict(extra="forbid")

    time: StrictInt | StrictStr = Field(description="Ticks, or an ISO date.")
    src: StrictInt | StrictStr
    dst: StrictInt | StrictStr
    windows: dict[str, StrictInt | StrictStr] = Field(
        max_length=_MOST_WINDOWS, description="Labels and lengths, such as {'day': '1 day'}."
    )
    value: StrictStr | None = Field(None, description="A property of numbers, to be summed.")
    max_cycle: StrictInt | None = Field(None, description="The most events of a cycle it closes.")


@functools.lru_cache(maxsize=64)
def _features(windows: tuple[Any, ...], value: str | None, max_cycle: int | None) -> Any:
    arguments = {"windows": dict(windows), "value": value, "max_cycle": max_cycle}
    return algorithms.find("event_features").make(arguments)


@router.post(
    "/{name}/features",
    response_model=dict[str, int | float | str | datetime | None],
    responses=documented(404, 409, 422),
)
async def describe_event(request: Request, name: GraphName, event: FeatureChoice) -> Response:
    """The row that `EventFeatures.at` gives."""
    graph = await existing_graph(request.app.state.engine, name)
    features = _features(tuple(event.windows.items()), event.value, event.max_cycle)
    src, dst = (id if type(id) is int else vertex_id(graph, id) for id in (event.src, event.dst))
    return answer((await features.at(graph, event.time, src, dst)).as_dict())

"""Finding a vertex by what someone has typed."""

from __future__ import annotations

from typing import Annotated, Any

import pyarrow as pa
import pyarrow.compute as pc
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from ..answers import answer
from ..lookup import NamedGraph, TheEngine
from ..refusals import documented

router = APIRouter(prefix="/v1/graphs/{name}", tags=["graphs"])

_UNSEEN = r"[\s\p{Z}\p{Cf}]+"  # also what pasting brings along, such as a zero-width space


class Suggestion(BaseModel):
    id: int | str
    name: str
    whole: bool = Field(description="Whether the text is all of its id or name, not just a part.")


class Suggestions(BaseModel):
    vertices: list[Suggestion]
    total: int = Field(description="How many there are with no `limit`.")


@router.get("/ids", response_model=Suggestions, responses=documented(404, 409, 422))
async def suggest_ids(
    engine: TheEngine,
    graph: NamedGraph,
    like: Annotated[str, Query(max_length=1000, description="Case and spaces do not count.")],
    limit: Annotated[int, Query(ge=0, le=1000)] = 10,
) -> Response:
    """The vertices whose id or name has a text in it: first those that are it, then those that
    begin with it."""
    vertices = (await graph.select("id", "name").start(resumable=False)).to_arrow()
    return await engine.off_loop(lambda: answer(_closest(vertices, like, limit)))


def _closest(vertices: pa.Table, like: str, limit: int) -> dict[str, Any]:
    if not len(vertices):
        return {"vertices": [], "total": 0}
    ids, names = (vertices[key].combine_chunks() for key in ("id", "name"))
    texts = ids.cast(pa.large_string())
    is_plain = pa.types.is_large_string(names.type) or pa.types.is_integer(names.type)
    names = names.cast(texts.type) if is_plain else texts
    wanted = _folded(pa.array([like]))[0].as_py()
    distance = pc.if_else(pc.equal(texts, like), 0, _distance(texts, wanted))
    if not names.equals(texts):
        distance = pc.min_element_wise(distance, _distance(names, wanted))
    table = pa.table({"distance": distance, "length": pc.utf8_length(texts), "id": ids})
    table = table.append_column("name", names.fill_null("")).filter(distance.is_valid())
    order = pc.sort_indices(table, [(key, "ascending") for key in ("distance", "length", "id")])
    best = [
        {"id": row["id"], "name": row["name"], "whole": row["distance"] <= 1}
        for row in table.take(order[:limit]).to_pylist()
    ]
    return {"vertices": best, "total": len(table)}


def _distance(texts: pa.Array, wanted: str) -> pa.Array:
    """1 for the whole text, 2 for its beginning, 3 for another part, and else null."""
    folded = _folded(texts)
    inside = pc.if_else(pc.match_substring(folded, wanted), 3, None)
    return pc.if_else(
        pc.equal(folded, wanted), 1, pc.if_else(pc.starts_with(folded, wanted), 2, inside)
    )


def _folded(texts: pa.Array) -> pa.Array:
    """By way of capitals, so that the two small sigmas, and both i's of Turkish, meet."""
    bare = pc.replace_substring_regex(texts, _UNSEEN, "")
    if pc.string_is_ascii(bare).false_count:
        bare = pc.utf8_upper(pc.utf8_normalize(bare, "NFKC"))
        return pc.replace_substring(pc.utf8_lower(bare), "ß", "ss")
    return pc.ascii_lower(bare)

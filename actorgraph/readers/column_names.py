"""The names that people give to the columns of edge and vertex tables."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence

_PAIRS = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("u", "v"),
]
_SIDES = {word: side for pair in _PAIRS[:-1] for side, word in enumerate(pair)}
_SIDE = re.compile(r"(.+?)(?:node|vertex|account|address|addr|user|ip)?(?:id|name|key)?")
_NUMBERED = re.compile(r"(?:node|vertex)(?:id)?([12ab])(?:id)?")
_NEO4J = re.compile(r"\w*:?(start|end)_(?:id|node)(?:\(.*\))?", re.IGNORECASE)
# Two columns such as from_date and to_date describe an edge, and are not its ends.
_NOT_AN_END = re.compile(
    r"date|time|day|month|year|port|type|kind|label|amount|value|balance|currency|^count$|weight"
    r"|bytes|lat$|lon$|lng|itude|^[xyz]$"
)
# Those are also parts of words such as airport, which count where no other pair does.
_SURELY_NOT_AN_END = re.compile(
    r"(?:date|time).*|(?:birth|week|start|end|sub)?(?:date|time|day|month|year|type)(?:s|id)?"
    r"|(?:port|kind|label|amount|value|balance|count|weight|byte)(?:s|id|no|num|number)?"
    r"|currency.*|lat|lon|lng|.*itude|[xyz]"
)
_IDS = ["id", "vertexid|nodeid|vertex|node", "key"]
_TIMES = [
    "time|timestamp|date|datetime",
    "ts|t|tick|when|epoch|unixts|(?:unix|event|epoch)(?:time|timestamp|date)|created(?:at|on)?"
    "|(?:time|timestamp|date|datetime|ts|epoch)(?:utc|s|ms|us|ns)",
]
_EDGE_TIME = re.compile(r"(?i:[ _-](?:at|date|datetime|timestamp))$|[a-z](?:At|Date|Timestamp)$")
_HEADER_WORDS = re.compile(
    r"(?:payer|payee|follower|followee|followed|following|parent|child|caller|callee|buyer|seller"
    r"|citing|cited|user|item|customer|product|author|actor|person|character|employee|manager"
    r"|friend|subject|object|head|tail|start|end|weight|type|label|amount|category)(?:id|name)?"
)


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:100].casefold())


def _side(name: str) -> str:
    match = _SIDE.fullmatch(_bare(name))
    return match[1] if match else ""


def matching(names: Sequence[str], name: str) -> list[int]:
    """The columns of that name: exactly, or else whatever the case and the spaces."""
    exact = [place for place, other in enumerate(names) if other == name]
    return exact or [place for place, other in enumerate(names) if folded(other) == folded(name)]


def _ends(names: Sequence[str], side: int) -> list[int]:
    for spelling in (_bare, _side):
        words = [spelling(name) for name in names]
        paired = {pair[side] for pair in _PAIRS if pair[1 - side] in words}
        if places := [place for place, word in enumerate(words) if word in paired]:
            return places
    alone = {pair[side] for pair in _PAIRS} - {"u", "v"}
    if places := [place for place, name in enumerate(names) if _side(name) in alone]:
        return places
    for read in (_end_of_pair, _end_among_words):
        keys = [set(read(name)) for name in names]
        partners = {common for found in keys for end, common in found if end != side}
        fitting = {(side, common) for common in partners}
        if places := [place for place, found in enumerate(keys) if found & fitting]:
            return places
    return []


def _words(name: str) -> list[str]:
    return re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).casefold())


def _end_of_pair(name: str) -> Iterator[tuple[int, str]]:
    """Which end a name like `source_city` or `node2` is, and what its partner has in common."""
    if numbered := _NUMBERED.fullmatch(_bare(name)):
        yield int(numbered[1] in "2b"), "numbered"
    elif neo4j := _NEO4J.fullmatch(name[:100]):
        yield int(neo4j[1].lower() == "end"), "neo4j"
    else:
        words = _words(name)
        for word, rest in ((words[0], "".join(words[1:])), (words[-1], "".join(words[:-1]))):
            if word in _SIDES and rest and not _NOT_AN_END.search(rest):
                yield _SIDES[word], rest
                return


def _end_among_words(name: str) -> Iterator[tuple[int, str]]:
    """The same for `leg_from_airport`, and for `sourceairport`."""
    words = _words(name)
    splits = [(word, words[:k] + words[k + 1 :]) for k, word in enumerate(words) if word in _SIDES]
    if len(words) == 1:
        for cut in (str.removeprefix, str.removesuffix):
            splits += [(w, [cut(words[0], w)]) for w in _SIDES if cut(words[0], w) != words[0]]
    for word, rest in splits:
        is_harbour = rest == ["port"] and word in ("origin", "destination", "from", "to")
        if any(rest) and (is_harbour or not any(map(_SURELY_NOT_AN_END.fullmatch, rest))):
            yield _SIDES[word], "".join(rest)


def is_numbered_vertex(cell: str) -> bool:
    """Whether a cell like `node1` could as well be a vertex as name a column."""
    return re.fullmatch(r"(?:node|vertex)(?:\d+|[a-z])", _bare(cell)) is not None


def date_beside_time(names: Sequence[str], *, of_edges: bool) -> tuple[int, int] | None:
    """The columns whose names allow that they are a date and its time of day."""
    times = [p for p, name in enumerate(names) if _bare(name) in ("time", "timeofday")]
    others = ["" if p in times else name for p, name in enumerate(names)]
    days = usual(others, "time", of_edges=of_edges)
    days = days or [p for p, name in enumerate(names) if _bare(name) == "day"]
    return (days[0], times[0]) if len(days) == len(times) == 1 else None


def usual(names: Sequence[str], role: str, *, of_edges: bool) -> list[int]:
    """The columns whose names fit the role best. More than one is a tie."""
    if role in ("src", "dst"):
        return _ends(names, role == "dst")
    for pattern in _IDS if role == "id" else _TIMES:
        if places := [p for p, name in enumerate(names) if re.fullmatch(pattern, _bare(name))]:
            return places
    if role == "id" and names and _bare(names[0]) == "name":  # further right, it is a property
        return [0]
    if role == "time" and of_edges:  # a vertex's `birth_date` is a property
        return [place for place, name in enumerate(names) if _EDGE_TIME.search(name)]
    return []


def is_header_word(cell: str) -> bool:
    """Whether a cell is far likelier to name a column than a vertex."""
    roles = ("src", "dst", "id", "time")
    return len(cell) > 1 and bool(
        _HEADER_WORDS.fullmatch(_bare(cell))
        or cell.casefold().endswith(("_id", " id", "_name"))
        or any(usual([cell], role, of_edges=False) for role in roles)
    )

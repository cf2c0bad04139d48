"""Which column is the source, the target, the time, the type, and which are properties."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from actorgraph.errors import InputError
from actorgraph.temporal.values.properties import checked_key

from .chunk import Column
from .column_names import date_beside_time, matching, usual
from .source import Request, Source
from .values.time_columns import are_dates, are_times_of_day, likelier_time

_MEANINGS = {"src": "the source", "dst": "the target", "id": "the id", "time": "the time"}
_ROW_NUMBERS = re.compile(r"__index_level_\d+__|Unnamed: 0|")


class ColumnRoles:
    """The roles of a source's columns, as they were given or as their names suggest.

    Where the names do not tell, `first_values` gives the first cells of a column, as text.
    """

    def __init__(
        self, source: Source, request: Request, first_values: Callable[[int], pa.Array]
    ) -> None:
        self._first_values = first_values
        self._source = source
        self._request = request
        self._listed = request.get("properties")
        self._filled = [p for p in range(len(source.names)) if p not in source.vacant]
        self._stamps: set[int] = set()  # the columns that our own results add to their rows
        self.roles: dict[str, Column] = {}
        arguments = {role: role for role in (*request.ends, "time")}
        for role, argument in (arguments | {"type": f"{request.type_option}_column"}).items():
            if isinstance(given := request.get(argument), list | tuple):
                self._take_time(*(self._locate(part, argument) for part in given))
            elif given is not None:
                self.roles[role] = source.column(role, self._locate(given, argument))
        if "time" not in request.options:
            self._find_time_by_values()
        for role in request.ends:
            if role not in self.roles:
                self.roles[role] = source.column(role, self._find_end(role))
        if not self._time_is_settled() and (position := self._find_time()) is not None:
            self.roles["time"] = source.column("time", position)
        if not source.growing:
            self.properties()

    def wanted(self, position: int) -> bool:
        return position in self._taken() or self.is_property(position)

    def is_property(self, position: int) -> bool:
        name = self._source.names[position]
        if self._listed is not None:
            return any(
                given == position if isinstance(given, int) else matching([name], given)
                for given in self._listed
            )
        row_numbers = (
            self._source.headed and _ROW_NUMBERS.fullmatch(name) and (name or not position)
        )
        return position not in self._taken() | self._stamps and not row_numbers

    def properties(self) -> dict[str, Column]:
        source = self._source
        if self._listed is None:
            positions = [p for p in range(len(source.names)) if self.is_property(p)]
        else:
            positions = [self._locate(given, "properties") for given in self._listed]
        found: dict[str, Column] = {}
        for position in dict.fromkeys(positions):
            key = source.names[position] or f"column_{position}"
            if key in found:
                raise self._error(f"two columns are named {key!r}", "properties=[...] by position")
            try:
                found[checked_key(key)] = source.column("property", position)
            except InputError as error:
                raise InputError(
                    f"{source.label}: {error} Rename the column, or pass properties=[...]."
                ) from None
        return found

    def labels(self) -> dict[str, Any]:
        """The columns that were taken, as the report gives them."""
        labels: dict[str, Any] = {r: c.label for r, c in self.roles.items() if r != "type"}
        if "time_of_day" in labels:
            labels["time"] = labels["time"], labels.pop("time_of_day")
        return labels

    def _time_is_settled(self) -> bool:
        return "time" in self.roles or "time" in self._request.options

    def _take_time(self, *positions: int) -> None:
        for role, position in zip(("time", "time_of_day"), positions, strict=False):
            self.roles[role] = self._source.column(role, position)

    def _find_time_by_values(self) -> None:
        source, values, free = self._source, self._first_values, self._free()
        if source.headed:
            pair = date_beside_time(source.names, of_edges=self._request.of_edges)
            if pair and set(pair) <= set(free) and are_times_of_day(values(pair[1])):
                self._take_time(*pair)
            else:
                self._find_time_of_our_own_events()
            return
        if not self._request.of_edges or len(self._filled) < 3:
            return
        free = [p for p in free if self._listed is None or not self.is_property(p)]
        dated = [position for position in free[:50] if are_dates(values(position))]
        if len(dated) == 1:
            beside = dated[0] + 1
            joined = beside in free and len(self._filled) > 3 and are_times_of_day(values(beside))
            self._take_time(*dated, *[beside] * joined)
        elif len(free) == len(self._filled) == 3 and free[2] not in dated:
            time = dated[0] if dated else likelier_time({p: values(p) for p in free})
            if time is not None:
                src, dst = (position for position in free if position != time)
                raise InputError(
                    f"{source.label}: it has no header, and column {time} looks more like the time "
                    f"than the last one does. Pass src={src}, dst={dst}, time={time} if it is, or "
                    f"src={free[0]}, dst={free[1]}, time={free[2]}."
                )

    def _find_time_of_our_own_events(self) -> None:
        """Their rows begin with `timestamp`, which is the same for all those of a window."""
        source, names = self._source, self._source.names
        if names[:1] != ["timestamp"] or names.count("time") != 1 or not self._request.of_edges:
            return
        bounds = [len(names) - 2, len(names) - 1] if names[-2:] == ["start", "end"] else []
        stamps = self._first_values(0).to_pylist()
        ends = self._first_values(len(names) - 1).to_pylist() if bounds else []
        # Each window has one timestamp and one end.
        by_window = len(ends) == len(stamps) and len({*zip(stamps, ends, strict=True)}) == len(
            {*ends}
        )
        if (len({*stamps}) == 1 or by_window) and {0, names.index("time")} <= {*self._free()}:
            self._stamps = {0, *bounds} - self._taken()
            self._take_time(names.index("time"))
            reason = "it is the instant of a result, so it was left out, and 'time' is the time."
            source.note(0, "timestamp", reason, "timestamp")

    def _taken(self) -> set[int]:
        return {column.position for column in self.roles.values()}

    def _free(self) -> list[int]:
        return [position for position in self._filled if position not in self._taken()]

    def _locate(self, given: str | int, argument: str) -> int:
        names = self._source.names
        places = matching(names, given) if isinstance(given, str) else [given][: given < len(names)]
        if not places:
            raise self._error(f"there is no column {given!r}", f"one of them as {argument}=...")
        if len(places) > 1:
            raise self._error(f"two columns are named {given!r}", f"a position as {argument}=...")
        return places[0]

    def _by_name(self, role: str) -> int | None:
        places = usual(self._source.names, role, of_edges=self._request.of_edges)
        places = [place for place in places if place not in self._taken()]
        if len(places) > 1:
            if role == "time":  # one that never changes is the worst advice
                places.sort(key=lambda place: len(self._first_values(place).unique()) < 2)
            names = [self._source.names[place] for place in places]
            raise self._error(
                f"{' and '.join(map(repr, names))} could each be {_MEANINGS[role]}",
                " or ".join(f'{role}="{name}"' for name in names),
            )
        return places[0] if places else None

    def _find_end(self, role: str) -> int:
        if self._source.headed:
            if (place := self._by_name(role)) is not None:
                return place
        elif self._free() and (
            len(self._filled) <= 3 + ("time_of_day" in self.roles)
            or role == "id"
            or "time" in self._request.options
        ):
            return self._free()[0]
        missing = [end for end in self._request.ends if end not in self.roles]
        if self._request.of_edges and not self._source.headed and len(self._filled) > 3:
            missing.append("time")
        raise self._error(
            f"cannot tell which column is {_MEANINGS[role]}",
            ", ".join(f"{argument}=..." for argument in missing),
        )

    def _find_time(self) -> int | None:
        source = self._source
        if source.headed and (place := self._by_name("time")) is not None:
            return place
        free = [p for p in self._free() if self._listed is None or not self.is_property(p)]
        if not self._request.of_edges:
            free = [] if source.headed else [p for p in free if p in source.measured]
        elif source.headed:
            free = [p for p in free if not _ROW_NUMBERS.fullmatch(source.names[p])]
        elif len(self._filled) == 3 and free:
            return free[0]
        if free and not source.static:
            raise self._error(
                "cannot tell which column is the time", "time=..., or time=None if there is none"
            )
        if self._request.get("time_unit") or self._request.get("time_format"):
            raise self._error("time_unit or time_format is given, but no time", "time=...")
        return None

    def _error(self, cause: str, way_out: str) -> InputError:
        source, count = self._source, len(self._filled)
        if source.headed:
            shown = [repr(source.names[p][:60] or p) for p in self._filled[:40]]
            columns = f"The columns are {', '.join(shown)}{', ...' if count > 40 else ''}"
        elif count == 1:
            columns = "It has one column and no header"
        else:
            columns = f"It has {count} columns and no header, so they go by position from 0"
        if source.unit == "line" and not source.growing:
            if count == 1 and self._request.of_edges:
                way_out = 'delimiter="..." if that is several columns'
            elif self._request.get("header") is None:
                verdict = "data" if source.headed else "a header"
                way_out += f"; or header={not source.headed} if its first row is {verdict}"
        stop = "" if way_out.endswith(".") else "."
        return InputError(f"{source.label}: {cause}. {columns}. Pass {way_out}{stop}")

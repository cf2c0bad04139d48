"""Time zones, as callers give them and as they are written down."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from actorgraph.temporal.errors import InputError

_OFFSET = re.compile(r"[-+]\d\d:\d\d(?::\d\d(?:\.\d{6})?)?")


def read_zone(zone: object) -> tzinfo:
    """From a `tzinfo`, an IANA name, or an offset such as "+09:00"."""
    if isinstance(zone, tzinfo):
        return zone
    if zone == "UTC":
        return UTC
    try:
        if isinstance(zone, str) and _OFFSET.fullmatch(zone):
            return datetime.fromisoformat(f"2000-01-01T00:00{zone}").tzinfo or UTC
        if isinstance(zone, str):
            return ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        pass
    raise InputError(
        f"cannot use {zone!r} as a zone: expected an IANA name such as 'Europe/Berlin', an offset "
        "such as '+09:00', or a tzinfo. On a system that has no zones, install the package tzdata."
    )


def zone_of(time: object) -> tzinfo | None:
    """The zone or offset that a time was given with, if any."""
    if isinstance(time, str):
        try:
            time = datetime.fromisoformat(time.strip())
        except ValueError:
            return None
    return time.tzinfo if isinstance(time, datetime) and time.utcoffset() is not None else None


def iana_name(zone: tzinfo | None) -> str | None:
    """zoneinfo, pytz and dateutil each keep it in a place of their own."""
    path = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or path
    return name if isinstance(name, str) and name[:1].isalpha() and ":" not in name else None


def zone_name(zone: tzinfo) -> str:
    """What `read_zone` reads as the same zone."""
    if (name := iana_name(zone)) is not None:
        return name
    if (offset := zone.utcoffset(None)) is None:
        raise InputError(f"the zone {zone!r} has no name. Pass one such as 'Europe/Berlin'.")
    return str(timezone(offset)).removeprefix("UTC") or "UTC"

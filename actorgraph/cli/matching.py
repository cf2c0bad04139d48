"""The flags of `actorgraph match`, as the parameters of the algorithm `pattern`."""

from __future__ import annotations

import json
from typing import Any

from actorgraph import Pattern
from actorgraph.errors import InputError


def pattern_params(flags: dict[str, Any]) -> list[str]:
    """A wrong shape or condition is refused here, before any file is read."""
    measures = {}
    for text in flags["measure"] or ():
        label, equals, measure = text.partition("=")
        if not equals:
            raise InputError(
                f"--measure is NAME=MEASURE, as in 'senders=distinct(a)', not {text!r}."
            )
        measures[label.strip()] = measure
    by, shown = (
        [n.strip() for text in flags[key] or () for n in text.split(",")] for key in ("by", "show")
    )
    texts = {
        key: flags[key] for key in ("shape", "where", "having", "within") if flags[key] is not None
    }
    rest: dict[str, Any] = {
        "ordered": not flags["unordered"],
        "strict": not flags["ties"],
        "count": flags["count"],
    }
    rest |= {
        key: it for key, it in [("by", by), ("properties", shown), ("measures", measures)] if it
    }
    rest |= {} if flags["limit"] is None else {"limit": flags["limit"]}
    arguments: Any = texts | rest | ({"within": 0} if "within" in texts else {})
    Pattern(**arguments)
    return [
        f"{key}={it}" for key, it in (texts | {k: json.dumps(v) for k, v in rest.items()}).items()
    ]

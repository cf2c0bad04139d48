"""Everything that a user can import, and each of its public members."""

import inspect

import actorgraph
from actorgraph import Algorithm, algorithms, blocking
from actorgraph.daemon import create_app


def exported():
    found = {name: getattr(m, name) for m in (actorgraph, algorithms) for name in m.__all__}
    found |= {f"blocking.{name}": getattr(blocking, name) for name in blocking.__all__}
    found["daemon.create_app"] = create_app
    return {name: v for name, v in found.items() if inspect.isclass(v) or inspect.isfunction(v)}


def members(kind):
    """Without the steps of an algorithm, a sink's `open` and a source's `read`: hooks."""
    if kind.__name__ in algorithms.__all__:
        return {name: it for name, it in vars(kind).items() if hasattr(it, "is_question")}
    hooks = {"open"} if kind.__name__ in ("FileSink", "KafkaSink", "PulsarSink") else set()
    hooks |= {"read"} if kind.__name__ in ("KafkaSource", "PulsarSource") else set()
    if issubclass(kind, Algorithm) and kind is not Algorithm:
        hooks = {"apply", "tabularise"}
    found = {
        name: getattr(kind, name) for name in dir(kind) if name[0] != "_" and name not in hooks
    }
    return {
        name: member
        for name, member in found.items()
        if (isinstance(member, property) and member.fget.__module__.startswith("actorgraph"))
        or (inspect.isfunction(member) and member.__module__.startswith("actorgraph"))
    }


def documented():
    """Each once, by its first name: sweeps share the calls of views, and twins wrap them."""
    found = {}
    for name, thing in exported().items():
        found[thing] = name
        for key, member in members(thing).items() if inspect.isclass(thing) else ():
            if not (isinstance(member, property) and name.startswith("blocking.")):
                found.setdefault(inspect.unwrap(member), f"{name}.{key}")
    return {name: thing for thing, name in found.items()}

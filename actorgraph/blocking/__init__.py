"""The engine's calls with no `await`, for scripts and notebooks.

Each class here is made from its async namesake, and runs its calls on a loop in a thread of its
own. It may import anything but the daemon and cli. `make stubs` writes `__init__.pyi`.
"""

from .classes import (
    Engine,
    Graph,
    Job,
    RemoteEngine,
    Result,
    Sweep,
    SweepTable,
    Table,
    View,
    Watch,
    connect,
)

__all__ = [
    "Engine",
    "Graph",
    "Job",
    "RemoteEngine",
    "Result",
    "Sweep",
    "SweepTable",
    "Table",
    "View",
    "Watch",
    "connect",
]

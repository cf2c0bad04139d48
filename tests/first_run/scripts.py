"""A program as a script, with what all of them use."""

import sys
import textwrap

PRELUDE = """
import asyncio, json, os, pathlib, sys, threading
import attrs, numpy as np
from numba.core import event
from actorgraph import *

@attrs.define
class S:
    x: int = 0

class Here(event.Listener):
    compiled = []
    def on_start(self, event):
        self.compiled.append(event.data["dispatcher"].py_func.__name__)
    def on_end(self, event):
        pass
event.register("numba:compile", Here())

def children():
    tasks = pathlib.Path("/proc/self/task").glob("*/children")
    return [int(pid) for task in tasks for pid in task.read_text().split()]

async def pair(engine):
    graph = await engine.graph("g")
    await graph.add_edge(1, 3, 4)
    return graph
"""


def command(folder, program):
    (folder / "program.py").write_text(PRELUDE + textwrap.dedent(program))
    return [sys.executable, folder / "program.py"]

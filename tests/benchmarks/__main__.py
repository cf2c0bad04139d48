"""Measure actorgraph beside its peers, check that the answers agree, and print a table."""

import argparse
import asyncio
import importlib
import os
import subprocess
import sys

from tests.benchmarks.rmat import rmat

SECTIONS = {
    "small_windows": "small_windows",
    "other_small_windows": "small_windows",
    "lone_views": "small_windows",
    "communities": "communities",
    "measures": "measures",
    "serving": "serving",
    "hub": "serving",
    "handlers": "serving",
    "route": "serving",
    "patterns": "patterns",
    "live_patterns": "patterns",
    "streams": "streams",
    "local_questions": "local_questions",
    "loading": "loading",
    "algorithms": "whole_graph",
    "raphtory_windows": "sweeps",
    "sweeps": "sweeps",
    "programs": "programs",
    "compiling": "compiling",
    "command_line": "programs",
    "first_run": "first_run",
    "disk": "loading",
    "variations": "whole_graph",
    "motifs": "whole_graph",
    "time_order": "time_order",
    "live": "sweeps",
    "lag": "lag",
    "growth": "loading",
    "cluster": "cluster",
    "soak": "soak",
}

parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
parser.add_argument("--events", type=int, default=4_000_000)
arguments = parser.parse_args()
os.environ["ACTORGRAPH_COMPILE_IN_PROCESS"] = "1"  # so that one run warms all that it uses

if len(arguments.sections) == 1 and arguments.sections[0] in SECTIONS:
    (name,) = arguments.sections
    section = getattr(importlib.import_module(f"tests.benchmarks.{SECTIONS[name]}"), name)
    asyncio.run(section(rmat(arguments.events)))
elif unknown := set(arguments.sections) - SECTIONS.keys():
    parser.error(f"no section {unknown.pop()!r}")
else:
    print("| Work | actorgraph | Against | Outcome | Target |\n|---|---|---|---|---|", flush=True)
    for name in arguments.sections or SECTIONS:  # a process each, so none inherits another's heap
        command = [sys.executable, "-m", __package__, name, f"--events={arguments.events}"]
        subprocess.run(command, check=True)

"""The copies of a body and of its helpers that numba is given."""

from __future__ import annotations

import contextlib
import dis
import itertools
from typing import Any

import numba

from actorgraph.temporal.kernels.compiling.digest import (
    MISSING,
    contents,
    global_names,
    is_helper,
)
from actorgraph.temporal.kernels.compiling.snapshot import shell_of
from actorgraph.temporal.kernels.internals.passes import pipeline

from .back_edges import check_on_back_edges
from .calls.reading import numba_type
from .finding.containers import containers_of
from .layout import Layout
from .passes.aliases import check_aliases
from .passes.casts import check_casts
from .passes.routing import route
from .passes.text_constants import make_text_constants
from .passes.unbinding import unbind_methods
from .passes.unbound import check_unbound
from .source import Source, cannot_compile
from .syntax.definitions import Definitions
from .syntax.rewriting import rewritten
from .values.makers import INTRODUCED, maker_of
from .values.plans import NO_WRAPPERS

_STOPPABLE = pipeline([check_on_back_edges])
_AS_PYTHON = pipeline(
    [check_on_back_edges],
    [check_unbound, make_text_constants, route],
    [check_casts, check_aliases, unbind_methods],
)


def _check_truth(function: Any, code: Any) -> None:
    """For a function without source, in which `not not x` could not be rewritten."""
    steps = (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for step, after in itertools.pairwise(steps):
        if step.opname == "TO_BOOL" and not after.opname.startswith(("POP_", "UNARY_NOT", "COPY")):
            line = (step.positions and step.positions.lineno) or code.co_firstlineno
            raise cannot_compile(function, code.co_filename, line, "write bool(x) for `not not x`.")


class Copies:
    """A user's functions are held to Python's meaning. The built-ins are written in what numba
    and Python agree on, and are tested both ways, so they are spared the checks."""

    def __init__(self, layout: Layout, source: Source) -> None:
        self._digest, self._definitions = source.digest, Definitions(source.files_at_hand)
        self._jitted: dict[int, Any] = {}
        self._kinds = {} if source.is_ours else containers_of(layout, source, self._definitions)
        pipeline_class = _STOPPABLE if source.is_ours else _AS_PYTHON
        self._is_ours = source.is_ours
        self.options = {"boundscheck": True, "forceinline": True, "pipeline_class": pipeline_class}

    def of(self, function: Any) -> Any:
        """A dispatcher. The Python functions that it calls are compiled with it."""
        if id(function) in self._jitted:
            return self._jitted[id(function)]
        code, added = function.__code__, {}
        if not self._is_ours and (tree := self._definitions.flat(function)) is not None:
            code, made = rewritten(function, tree, self._kinds)
            added = {name: maker_of(numba_type(kind, True)) for name, kind in made.items()}
        _check_truth(function, code)
        copy = shell_of(function, code)
        copy.__globals__.update(added | INTRODUCED)
        copy.takes_text = not self._is_ours
        # Cached machine code from other processes is linked by name.
        copy.__qualname__ = f"{function.__name__.strip('<>')}_{self._digest[:16]}"
        self._jitted[id(function)] = numba.njit(copy, **self.options, **NO_WRAPPERS)

        def swapped(value: Any) -> Any:
            return self.of(value) if is_helper(value) else value

        for name in global_names(function.__code__):
            with contextlib.suppress(KeyError):
                copy.__globals__[name] = swapped(copy.__globals__[name])
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        for name, cell in zip(code.co_freevars, copy.__closure__ or (), strict=True):
            if (value := contents(cells[name])) is not MISSING:
                cell.cell_contents = swapped(value)
        return self._jitted[id(function)]

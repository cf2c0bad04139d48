from __future__ import annotations

import attrs

from ._epidemic import Epidemic


@attrs.frozen
class SIS(Epidemic):
    """Simulate an epidemic as `SIR` does, except that a vertex that recovers is susceptible again.

    `infected_at` is the time of its latest infection, and `infections` counts them all.
    """

    _immunises = False

from __future__ import annotations

import attrs

from ._epidemic import Epidemic


@attrs.frozen
class SIR(Epidemic):
    """Simulate an epidemic over the events, in which a vertex that recovers is immune.

    Each out-event after a vertex's infection, and within `duration` of it, infects a susceptible
    receiver with that `probability`. `seeds` are infected at `start`: by default, the instant
    before the view's first event between vertices. `state` is as of the view's last instant.
    """

    _immunises = True

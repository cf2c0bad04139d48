from __future__ import annotations

import attrs

from ._epidemic import Epidemic
from ._stored import with_later_defaults


@with_later_defaults
@attrs.frozen
class SIR(Epidemic):
    """Simulate an epidemic over the events, in which a vertex that recovers is immune.

    Each out-event after a vertex's infection, and within `duration` of it, infects a susceptible
    receiver with that `probability`. `seeds` are infected at `start`: by default, the instant
    before the view's first event between vertices. `state` is as of the view's last instant.

    Args:
        seeds: An id, or a list of them. One that the graph has never held is an error.
        probability: The chance, from 0 to 1, that an event infects.
        duration: How long an infection lasts: an int for ticks, and a `timedelta` or text for
            dates.
        start: When the seeds are infected.
        seed: It fixes the random draws.
        runs: Run it so many times, with the seeds `seed`, `seed + 1` and so on. The one column is
            then `infected_share`, the share of the runs in which the vertex was ever infected.
        per_run: With `runs`, give a row for each `run` instead, with its `size`: the vertices that
            were ever infected, seeds included.

    Example:
        >>> await graph.add_edge(1, "a", "b")
        >>> await graph.add_edge(9, "b", "c")
        >>> result = await graph.execute(SIR("a", probability=1, duration=3))
        >>> result.to_dict("state")
        {'a': 'recovered', 'b': 'recovered', 'c': 'susceptible'}
    """

    _immunises = True

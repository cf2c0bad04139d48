from __future__ import annotations

import attrs

from ._epidemic import Epidemic
from ._stored import with_later_defaults


@with_later_defaults
@attrs.frozen
class SIS(Epidemic):
    """Simulate an epidemic as `SIR` does, except that a vertex that recovers is susceptible again.

    `infected_at` is the time of its latest infection, and `infections` counts them all.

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
        >>> await graph.add_edge(4, "b", "a")
        >>> result = await graph.execute(SIS("a", probability=1, duration=3))
        >>> result.to_dict("infections")
        {'a': 2, 'b': 1}
    """

    _immunises = False

"""Four ordinary algorithms, written as a new user would, with no thought of the compiler."""

import functools

import attrs

from actorgraph import Algorithm, compiled


@attrs.frozen
class Katz(Algorithm):
    alpha: float = 0.05
    rounds: int = 10

    def apply(self, graph):
        return graph.step(self.begin).iterate(self.update, self.rounds)

    def tabularise(self, graph):
        return graph.select("id", "katz")

    def begin(self, v):
        v["katz"] = 1
        v.message_out_neighbours(1)

    def update(self, v):
        v["katz"] = 1 + self.alpha * sum(v.message_queue())
        v.message_out_neighbours(v["katz"])


@attrs.frozen
class Truss(Algorithm):
    """Each vertex keeps the neighbours with which it is in at least k - 2 triangles."""

    k: int = 4

    def apply(self, graph):
        return graph.step(self.begin).iterate(self.prune, None)

    def tabularise(self, graph):
        return graph.select("id", "friends")

    def begin(self, v):
        v["friends"] = set(v.neighbours()) - {v.id}
        self.announce(v)

    def prune(self, v):
        weak = set()
        for sender, theirs in v.message_queue():
            if len(theirs & v["friends"]) < self.k - 2:
                weak.add(sender)
        v["friends"] -= weak
        if not weak:
            v.vote_to_halt()
        self.announce(v)

    def announce(self, v):
        for friend in v["friends"]:
            v.message_vertex(friend, (v.id, v["friends"]))


@attrs.frozen
class Walks(Algorithm):
    """Some random walks from each vertex. Each is kept by the vertex at which it ends."""

    length: int = 6
    each: int = 2

    def apply(self, graph):
        return graph.step(self.begin).iterate(self.walk, None, execute_messaged_only=True)

    def tabularise(self, graph):
        return graph.select("id", "walks")

    def begin(self, v):
        v["walks"] = []
        for _ in range(self.each):
            v.message_vertex(v.id, [])

    def walk(self, v):
        ahead = v.out_neighbours()
        for path in sorted(v.message_queue()):
            path = path + [v.id]  # noqa: RUF005
            if len(path) == self.length or not ahead:
                v["walks"].append(path)
            else:
                v.message_vertex(ahead[int(v.random() * len(ahead))], path)


@attrs.frozen
class Labels(Algorithm):
    """Each vertex takes the commonest text among its neighbours', the last of equals."""

    unknown: str = "unknown"
    rounds: int = 10

    def apply(self, graph):
        return graph.step(self.begin).iterate(self.vote, self.rounds)

    def tabularise(self, graph):
        return graph.select("id", "label")

    def begin(self, v):
        v["label"] = v.get_property_or_else("team", self.unknown)
        v.message_all_neighbours(v["label"])

    def vote(self, v):
        votes = {}
        for label in v.message_queue():
            if label != self.unknown:
                votes[label] = votes.get(label, 0) + 1
        if votes:
            v["label"] = max(votes, key=lambda label: (votes[label], label))
        v.message_all_neighbours(v["label"])


@functools.cache
def with_decorator(algorithm):
    """A subclass whose steps are the same functions, with a bare `@compiled` on each."""
    names = vars(algorithm).keys() & {"begin", "update", "prune", "walk", "vote"}
    plain = {name: getattr(algorithm, name) for name in names}
    steps = {name: compiled(type(f)(f.__code__, f.__globals__)) for name, f in plain.items()}
    return type(algorithm.__name__, (algorithm,), steps)

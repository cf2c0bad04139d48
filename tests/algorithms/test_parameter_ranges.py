import math

import pytest

from actorgraph import InputError, algorithms


@pytest.mark.parametrize(
    ("name", "field", "value", "expected"),
    [
        ("Betweenness", "samples", 0, "a whole number from 1, or None"),
        ("Betweenness", "seed", "x", "a whole number from 0"),
        ("ClusteringCoefficient", "directed", "no", "False or True"),
        ("EffectiveCloseness", "buckets", 1, "a whole number from 2"),
        ("EffectiveCloseness", "buckets", 64.0, "a whole number from 2"),
        ("EffectiveCloseness", "seed", 2**63, "a whole number from 0 to"),
        ("EigenvectorCentrality", "iterations", -1, "a whole number from 0"),
        ("EigenvectorCentrality", "tolerance", math.nan, "a number from 0"),
        ("HITS", "iterations", True, "a whole number from 0"),
        ("HITS", "tolerance", -1e-9, "a number from 0"),
        ("LineRank", "damping", 1.5, "a number from 0 to 1"),
        ("LineRank", "iterations", None, "a whole number from 0"),
        ("LineRank", "tolerance", "small", "a number from 0"),
        ("PageRank", "damping", -0.1, "a number from 0 to 1"),
        ("PageRank", "dangling", "keep", "'spread' or 'drop'"),
        ("PageRank", "initial", 0.5, "a property's name"),
        ("PageRank", "iterations", 2.5, "a whole number from 0"),
        ("PageRank", "norm", "l2", "'l1' or 'max'"),
        ("PageRank", "personalization", {"a": 0}, "a property's name, or a dict"),
        ("PageRank", "personalization", {"a": 2, "b": -1}, "a property's name, or a dict"),
        ("PageRank", "tolerance", -1, "a number from 0"),
        ("ShortestPaths", "direction", "up", "'out' or 'in' or 'both'"),
        ("ShortestPaths", "source", 1.5, "a vertex's id"),
        ("ShortestPaths", "weight", 2, "a property's name"),
        ("WeightedDegree", "weight", 1, "a property's name"),
    ],
)
def test_a_value_out_of_range_is_refused_with_the_range(name, field, value, expected):
    required = {"source": 1} if name == "ShortestPaths" else {}
    with pytest.raises(InputError, match=f"{name}: {field} must be {expected}"):
        getattr(algorithms, name)(**{**required, field: value})

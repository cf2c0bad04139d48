"""A part's edges as `undirected()` would have them, without turning the view for what follows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from actorgraph import InputError, Part, native


class Undirected(NamedTuple):
    """The adjacency both ways, and the weight at each place of it."""

    offsets: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, part: Part, weight: str | None, reader: str) -> Undirected:
        offsets, targets = part.adjacency("both")
        if weight is None or not len(targets):
            return cls(offsets, targets, np.ones(len(targets)))
        weights = part.weights(weight)
        if weights.min() < 0:
            weights = np.where(weights >= -_rounding(part, weight), weights.clip(0), weights)
        if not (weights.min() >= 0 and weights.max() < np.inf):
            odd = weights[~((weights >= 0) & (weights < np.inf))][0]
            raise InputError(
                f"{reader}: an edge's {weight!r} adds up to {odd}, and a weight must be a finite "
                f'number from 0. Leave such events out, as in where("{weight} >= 0").'
            )
        if part.undirected:
            return cls(offsets, targets, weights.copy())
        return cls(offsets, targets, _both_ways(*part.adjacency("out"), weights, offsets, targets))


def _rounding(part: Part, weight: str) -> np.ndarray:
    """For each edge, how far adding up its events can be off: 0.3 - 0.1 - 0.2 is below zero."""

    def pairs(src: np.ndarray, dst: np.ndarray) -> np.ndarray:
        return np.minimum(src, dst).astype(np.int64) * part.size + np.maximum(src, dst)

    offsets, targets = part.adjacency("out")
    src, dst, _, values = part.events(weight)
    edges = pairs(np.repeat(np.arange(part.size), np.diff(offsets)), targets)
    known, pair = np.unique(np.concatenate([edges, pairs(src, dst)]), return_inverse=True)
    sizes = np.nan_to_num(np.abs(values.to_numpy(zero_copy_only=False).astype(float)), posinf=0)
    total, count = (np.bincount(pair[len(edges) :], w, len(known)) for w in (sizes, None))
    return (total * np.finfo(float).eps * count)[pair[: len(edges)]]


@native
def degrees_without_loops(offsets: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """By slot, with a 0 after the last."""
    degree = np.zeros(len(offsets), np.int64)
    for v in range(len(offsets) - 1):
        for at in range(offsets[v], offsets[v + 1]):
            degree[v] += targets[at] != v
    return degree


@native
def _both_ways(
    out_offsets: np.ndarray,
    out_targets: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
) -> np.ndarray:
    """Sources ascend, so each row is reached in the order of its own neighbours."""
    summed, back = np.zeros(len(targets)), offsets[:-1].copy()
    for slot in range(len(back)):
        at = offsets[slot]
        for edge in range(out_offsets[slot], out_offsets[slot + 1]):
            other = out_targets[edge]
            while targets[at] != other:
                at += 1
            while targets[back[other]] != slot:
                back[other] += 1
            summed[at] += weights[edge]
            summed[back[other]] += weights[edge] if other != slot else 0.0
    return summed

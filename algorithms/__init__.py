"""The built-in algorithms, each written on actorgraph's public API alone."""

from .connected_components import ConnectedComponents
from .degree import Degree
from .pagerank import PageRank
from .shortest_paths import ShortestPaths

__all__ = ["ConnectedComponents", "Degree", "PageRank", "ShortestPaths"]

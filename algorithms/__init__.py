"""The built-in algorithms, each written on actorgraph's public API alone."""

from .average_neighbour_degree import AverageNeighbourDegree
from .betweenness import Betweenness
from .clustering_coefficient import ClusteringCoefficient
from .connected_components import ConnectedComponents
from .coreness import Coreness
from .degree import Degree
from .effective_closeness import EffectiveCloseness
from .eigenvector_centrality import EigenvectorCentrality
from .hits import HITS
from .linerank import LineRank
from .lpa import LPA
from .pagerank import PageRank
from .shortest_paths import ShortestPaths
from .strongly_connected_components import StronglyConnectedComponents
from .triangle_count import TriangleCount
from .weighted_degree import WeightedDegree

__all__ = [
    "HITS",
    "LPA",
    "AverageNeighbourDegree",
    "Betweenness",
    "ClusteringCoefficient",
    "ConnectedComponents",
    "Coreness",
    "Degree",
    "EffectiveCloseness",
    "EigenvectorCentrality",
    "LineRank",
    "PageRank",
    "ShortestPaths",
    "StronglyConnectedComponents",
    "TriangleCount",
    "WeightedDegree",
]

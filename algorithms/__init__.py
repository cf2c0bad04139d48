"""The built-in algorithms: a file each, or a folder if it has kernels of its own.

It may import what `actorgraph` exports, and nothing beneath that.
"""

from actorgraph import Pattern

from .activity import Activity
from .average_neighbour_degree import AverageNeighbourDegree
from .betweenness import Betweenness
from .cbod import CBOD
from .closeness import Closeness
from .clustering_coefficient import ClusteringCoefficient
from .connected_components import ConnectedComponents
from .coreness import Coreness
from .degree import Degree
from .edge_list import EdgeList
from .effective_closeness import EffectiveCloseness
from .eigenvector_centrality import EigenvectorCentrality
from .event_features import EventFeatures
from .fast_rp import FastRP
from .hits import HITS
from .leiden import Leiden
from .linerank import LineRank
from .link_scores import LinkScores
from .lpa import LPA
from .modularity import Modularity
from .pagerank import PageRank
from .random_walks import RandomWalks
from .shortest_paths import ShortestPaths
from .sir import SIR
from .sis import SIS
from .slpa import SLPA
from .strongly_connected_components import StronglyConnectedComponents
from .summary import Summary
from .taint import Taint
from .temporal_closeness import TemporalCloseness
from .temporal_cycles import TemporalCycles
from .temporal_motifs import TemporalMotifs
from .temporal_paths import TemporalPaths
from .temporal_reach import TemporalReach
from .trace_funds import TraceFunds
from .triangle_count import TriangleCount
from .two_edge_motifs import TwoEdgeMotifs
from .vertex_list import VertexList
from .watts_cascade import WattsCascade
from .weighted_degree import WeightedDegree

__all__ = [
    "CBOD",
    "HITS",
    "LPA",
    "SIR",
    "SIS",
    "SLPA",
    "Activity",
    "AverageNeighbourDegree",
    "Betweenness",
    "Closeness",
    "ClusteringCoefficient",
    "ConnectedComponents",
    "Coreness",
    "Degree",
    "EdgeList",
    "EffectiveCloseness",
    "EigenvectorCentrality",
    "EventFeatures",
    "FastRP",
    "Leiden",
    "LineRank",
    "LinkScores",
    "Modularity",
    "PageRank",
    "Pattern",
    "RandomWalks",
    "ShortestPaths",
    "StronglyConnectedComponents",
    "Summary",
    "Taint",
    "TemporalCloseness",
    "TemporalCycles",
    "TemporalMotifs",
    "TemporalPaths",
    "TemporalReach",
    "TraceFunds",
    "TriangleCount",
    "TwoEdgeMotifs",
    "VertexList",
    "WattsCascade",
    "WeightedDegree",
]

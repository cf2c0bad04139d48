"""A view as a matrix of SciPy's, or as a graph of igraph's. Both calls block."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow.compute as pc

from actorgraph.errors import Error, import_extra
from actorgraph.temporal.values.properties import TEXT
from actorgraph.temporal.values.python_values import to_python

from .extract import Extract


def as_scipy(extract: Extract) -> tuple[Any, list[Any]]:
    sparse, ids = import_extra("scipy.sparse", "scipy"), to_python(extract.column("ids", "id"))
    src, dst = extract.ends("weights", "ids")
    weights = extract.column("weights", "weight").to_numpy()
    if extract.undirected:
        back = src != dst
        src, dst = np.append(src, dst[back]), np.append(dst, src[back])
        weights = np.append(weights, weights[back])
    return sparse.csr_array((weights, (src, dst)), shape=(len(ids), len(ids))), ids


def as_igraph(extract: Extract) -> Any:
    try:
        import igraph
    except ImportError as error:
        raise Error(
            "this needs the package 'igraph', which is under the GPL, and so no extra of "
            "actorgraph installs it. Install it with `pip install igraph`."
        ) from error
    ids, of_vertices = extract.column("vertices", "id"), extract.attributes("vertices", ["id"])
    name = of_vertices.get("name", ids.cast(TEXT))
    name = pc.coalesce(name, ids.cast(TEXT)) if name.type == TEXT else name
    ends = np.column_stack(extract.ends("edges", "vertices"))
    graph = igraph.Graph(len(ids), ends if len(ends) else [], directed=not extract.undirected)
    for key, column in ({"id": ids} | of_vertices | {"name": name}).items():
        graph.vs[key] = to_python(column)
    for key, column in extract.attributes("edges", ()).items():
        graph.es[key] = to_python(column)
    return graph

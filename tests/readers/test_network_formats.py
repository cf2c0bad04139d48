"""GraphML, GEXF, GML and Pajek."""

import gzip
import sys

import networkx as nx
import pytest

from actorgraph.errors import Error, InputError
from tests.readers.reading import edges, load, vertices

WRITERS = [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek]


@pytest.mark.parametrize("write", WRITERS)
def test_parallel_edges_and_lone_vertices_are_kept(tmp_path, write):
    network = nx.MultiDiGraph()
    network.add_weighted_edges_from([("Zoë A", "b", 1.5), ("Zoë A", "b", 2.5), ("b", "c", 3.0)])
    network.add_node("alone", town="Oslo")
    write(network, path := tmp_path / "network")
    for _ in ("as written", "compressed"):
        found = [(src, dst, time, values["weight"]) for src, dst, time, values in edges(path)]
        assert found == [(src, dst, None, w) for src, dst, w in network.edges(data="weight")]
        towns = {id: values.get("town") for id, _, values in vertices(path)}
        assert towns == dict(network.nodes(data="town"))
        path.write_bytes(gzip.compress(path.read_bytes()))


@pytest.mark.parametrize("write", WRITERS[:3])
def test_an_attribute_is_the_time_and_no_direction_is_noted(tmp_path, write):
    write(nx.Graph([(1, 2, {"time": 5})]), path := tmp_path / "network")
    assert edges(path) == [(1, 2, 5, {})]
    assert "undirected()" in load(path).report.notes[0].reason


def test_a_dynamic_gexf_is_not_taken_for_a_static_one(tmp_path):
    nx.write_gexf(nx.DiGraph([(1, 2, {"start": 5, "end": 9})]), path := tmp_path / "network")
    with pytest.raises(InputError, match="which column is the time"):
        load(path)
    assert edges(path, time="start") == [(1, 2, 5, {"end": 9})]


GRAPHML = """<?xml version="1.0" encoding="ISO-8859-2"?><!-- made up -->{}
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="int"><default>7</default></key>
<graph edgedefault="directed"><edge source="Győr" target="b"/></graph></graphml>"""
GML = "graph [\n directed 1 node [ id 0 ] node [ id 1 ]" + " edge [ source 1 target 0 ]" * 2 + "]"
PAJEK = '% made up\n*Vertices 3\n1 "a b"\n*Edges\n1 2\n*Arcs\n3 1\n'


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (GRAPHML.format("").encode("iso-8859-2"), [("Győr", "b", None, {"weight": 7})]),
        (GML, [(1, 0, None, {})] * 2),
        (PAJEK, [("a b", "2", None, {}), ("3", "a b", None, {})]),
    ],
    ids=["graphml", "gml", "pajek"],
)
def test_what_other_programs_write(saved, content, expected):
    assert edges(saved(content)) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GRAPHML.format('<!DOCTYPE graphml [<!ENTITY a "b">]>'), "entities"),
        (GRAPHML.format("")[:-9], "as GraphML"),
        (GML[:-1], "as GML"),
        (PAJEK + "*Arcslist\n1 2 3\n", "Arcslist"),
        (PAJEK + "1 2 1 [5-9]\n", "intervals"),
        (PAJEK + "1 4\n", "3 vertices"),
        (PAJEK.replace("*Edges", '2 "a b"\n*Edges'), "distinct labels"),
    ],
)
def test_what_would_be_misread_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load(saved(content))


def test_a_missing_extra_is_named(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(Error, match=r"\[networkx\]"):
        load(saved(GML))

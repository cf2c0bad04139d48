import io
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

from actorgraph import Engine, Error, InputError
from actorgraph.algorithms import Degree, Summary, TemporalMotifs
from tests.graphs import graph_of


@pytest.fixture(autouse=True)
def no_window():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def texts(labels):
    return [label.get_text() for label in labels]


async def test_bars_are_the_top_vertices_largest_first(engine):
    graph = await graph_of(engine, "a>b c>b d>b d>c")
    ax = (await graph.execute(Degree())).plot("degree", top=3)
    assert texts(ax.get_yticklabels()) == ["b", "c", "d"]
    assert [bar.get_width() for bar in ax.patches] == [3, 2, 2]


async def test_a_sweep_is_a_line_for_each_leader_with_gaps_where_it_is_absent(engine):
    graph = await graph_of(engine, "a>b@1 a>c@1 x>y@2 a>y@3 x>y@3 b>y@3")
    ax = (await graph.rolling(1).execute(Degree())).plot("degree", top=2)
    assert texts(ax.get_legend().get_texts()) == ["y", "a"]
    np.testing.assert_equal(ax.lines[0].get_xydata(), [[1, np.nan], [2, 1], [3, 3]])
    np.testing.assert_equal(ax.lines[1].get_ydata(), [2, np.nan, 1])
    growing = (await graph.expanding(1).execute(Degree())).plot("degree", top=1)
    np.testing.assert_equal(growing.lines[0].get_xydata(), [[2, 2], [3, 2], [4, 3]])


async def test_rows_of_edges_and_of_whole_windows_can_be_drawn(graph):
    await graph.add_edge("2024-03-01", "a", "b", {"amount": 5})
    await graph.add_edge("2024-03-02", "b", "c", {"amount": 9})
    await graph.add_edge("2024-03-02", "d", "c")
    bars = (await graph.select_edges("src", "dst", "amount")).plot("amount")
    assert texts(bars.get_yticklabels()) == ["b → c", "a → b"]
    sizes = await graph.rolling("1 day").global_select(lambda state: {"n": state.vertex_count})
    assert list(sizes.plot("n").lines[0].get_ydata()) == [2, 3]


async def test_users_text_is_drawn_as_it_is(graph):
    for time in (1, 2):
        await graph.add_edge(time, r"$\oops$", "_hidden")
    lines = (await graph.rolling(1).execute(Degree())).plot("degree")
    assert texts(lines.get_legend().get_texts()) == [r"\$\oops\$", "_hidden"]
    for ax in (lines, (await graph.execute(Degree())).plot("degree"), await graph.plot("id")):
        ax.figure.savefig(io.BytesIO())  # it would raise on mathematics that it cannot read


async def test_a_view_is_drawn_with_neighbours_near_and_alike_on_any_partitions():
    drawn = []
    for partitions in (1, 3):
        async with Engine(partitions=partitions) as engine:
            graph = await graph_of(engine, "a>b b>c c>a x>y y>z z>x z>z")
            ax = await graph.transform(Degree()).plot(size="degree")
            drawn.append({text.get_text(): tuple(text.xy) for text in ax.texts})
            assert len(ax.patches) == 6
            assert not (await graph.undirected().plot()).patches
    a, b, x = (np.array(drawn[0][name]) for name in "abx")
    assert drawn[0] == drawn[1] and np.hypot(*(a - b)) < np.hypot(*(a - x))


async def test_what_cannot_be_drawn_is_refused_with_the_reason(engine, monkeypatch):
    graph = await graph_of(engine, "a>b b>c")
    result = await graph.execute(Degree())
    for column, top, reason in [("rank", 1, "no column"), ("id", 1, "numbers"), ("degree", 0, "1")]:
        with pytest.raises(InputError, match=reason):
            result.plot(column, top)
    with pytest.raises(InputError, match=r"3 vertices.*Narrow it"):
        await graph.plot(limit=2)
    with pytest.raises(InputError, match="nothing to plot"):
        await graph.window(5, 6).plot()
    assert not pyplot.get_fignums()
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(Error, match=r'pip install ".\[plot\]"'):
        result.plot("degree")


async def test_a_report_has_a_panel_for_each_measure_with_gaps_where_weeks_are_empty(graph):
    for day, src, dst in [(1, "a", "b"), (2, "b", "a"), (15, "a", "b")]:
        await graph.add_edge(f"2024-01-{day:02}", src, dst)
    rows = await graph.rolling("1 week").execute(Summary())
    panels = {ax.get_ylabel(): ax.lines[0].get_ydata() for ax in rows.plot().figure.axes}
    assert list(panels) == rows.columns[1:-2]
    np.testing.assert_equal(panels["reciprocity"], [1, np.nan, 0])
    np.testing.assert_equal(panels["events"], [2, 0, 1])
    with pytest.raises(InputError, match="Name one of: vertices, edges"):
        rows.plot(ax=pyplot.gca())
    with pytest.raises(InputError, match="no column of numbers"):
        (await graph.select("id")).plot()


async def test_motifs_lie_where_paranjape_benson_and_leskovec_put_them(engine):
    """Their M(2,4) and M(3,5) are the cycles, and M(6,1) is one edge three times."""
    planted = {(2, 4): "ab bc ca", (3, 5): "ab ca bc", (6, 1): "ab ab ab", (5, 2): "ab ba ba"}
    planted |= {(1, 1): "ab cb ab", (6, 3): "ab ab ac", (1, 6): "ab cb cb"}
    expected, text = np.zeros((6, 6)), ""
    for count, ((row, column), events) in enumerate(planted.items(), 1):
        expected[row - 1, column - 1] = count
        for copy in range(10 * count, 11 * count):
            text += "".join(f" {a}>{b}@{10 * copy + t}" for t, (a, b) in enumerate(events.split()))
    graph = await graph_of(engine, text)
    ax = (await graph.execute(TemporalMotifs(2, per_vertex=False))).plot()
    np.testing.assert_equal(ax.images[0].get_array().data, expected)
    with pytest.raises(InputError, match="has 3 rows"):
        (await graph.execute(TemporalMotifs(2))).plot("motifs")


async def test_edges_are_labelled_with_their_last_additions(graph):
    for day in range(1, 6):
        await graph.add_edge(f"2024-03-0{day}", "a", "b", {"amount": 12345.67 * (day == 5)})
    await graph.add_edge("2024-03-09T10:30", "b", "a", {"note": "$5 or $6"})
    ax = await graph.plot(edge_labels=["time", "amount", "note"])
    assert set(texts(ax.texts)) - {"a", "b"} == {
        "2 earlier\n2024-03-03, 0\n2024-03-04, 0\n2024-03-05, 12345.67",
        r"2024-03-09 10:30, \$5 or \$6",
    }
    with pytest.raises(Error, match="Did you mean 'amount'"):
        await graph.plot(edge_labels="amont")

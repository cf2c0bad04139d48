import pytest

from actorgraph import EVENTS, Error
from tests.graphs import empty_graph


@pytest.fixture
async def payments(remote_engine):
    graph = await empty_graph(remote_engine)
    await graph.add_edge(None, "d", "a")
    await graph.add_edge(1, "a", "b", {"amount": 3, "note": "rent"}, "wire")
    await graph.add_edge(5, "a", "b", {"amount": 4}, "cash")
    await graph.add_edge(6, "b", "a", {"amount": 9})
    await graph.add_edge(7, "c", "c")
    return graph


async def rows(table):
    result = (await table).to_arrow()
    names = [name for name in result.column_names if name not in ("timestamp", "start", "end")]
    return sorted((tuple(row.values()) for row in result.select(names).to_pylist()), key=repr)


async def test_an_edge_has_the_values_in_force_at_the_views_end(payments):
    columns = "src", "dst", "amount", "note", "type", EVENTS
    assert await rows(payments.select_edges(*columns)) == [
        ("a", "b", 4, "rent", "cash", 2),
        ("b", "a", 9, None, None, 1),
        ("c", "c", None, None, None, 1),
        ("d", "a", None, None, None, 1),
    ]
    assert await rows(payments.window(2, 6).select_edges(*columns)) == [
        ("a", "b", 4, None, "cash", 1)  # the wire, and so its note, is not in this window
    ]


async def test_an_event_has_its_own_time_and_values(payments):
    table = payments.at(5).select_edges("src", "time", "amount", "note", "type", events=True)
    assert await rows(table) == [
        ("a", 1, 3, "rent", "wire"),
        ("a", 5, 4, None, "cash"),
        ("d", None, None, None, None),
    ]


async def test_an_undirected_edge_is_listed_once_from_its_smaller_id(payments):
    view = payments.undirected()
    assert await rows(view.select_edges()) == [("a", "b"), ("a", "d"), ("c", "c")]
    assert await rows(view.window(5, None).select_edges(events=True)) == [
        ("a", "b", 5),
        ("a", "b", 6),
        ("c", "c", 7),
    ]


async def test_filters_apply_before_and_after(payments):
    view = payments.vertex_filter(lambda v: v.id != "d").reversed()
    table = view.select_edges("src", "dst", "amount").filter(lambda row: row["amount"] != 9)
    assert await rows(table) == [("b", "a", 4), ("c", "c", None)]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["amont"], "Did you mean 'amount'"),
        (["time"], "events=True"),
        (["src", "src"], "distinct names"),
        (["start"], "cannot name a column"),
    ],
)
async def test_a_bad_name_is_explained(payments, names, message):
    with pytest.raises(Error, match=message):
        await payments.select_edges(*names)

import json
import signal
import socket

import pyarrow as pa
import pytest

from actorgraph import Engine, Error, InputError, KafkaSink, KafkaSource, WriteBatch, brokers
from actorgraph.sources import reading
from tests.streams.waiting import payments, running, until


def to_end(broker, topic, **more):
    return KafkaSource(topic, broker.servers, until_end=True, **more)


async def test_each_message_is_written_once_across_restarts(broker, tmp_path):
    for first, end in ((0, 3000), (3000, 3002), (3002, 3002)):
        broker.send("once", payments(range(first, end)))
        async with Engine(tmp_path) as engine:
            graph = await engine.graph("g")
            assert (await graph.ingest(to_end(broker, "once"))).rows == end - first
            assert await graph.count_events() == end
    assert graph.position == {"once/0": 751, "once/1": 751, "once/2": 750, "once/3": 750}


async def test_an_empty_topic_ends_at_once(broker, graph):
    assert broker.messages("empty") == []
    assert (await graph.ingest(to_end(broker, "empty"))).rows == 0


@pytest.mark.parametrize(
    "bad", [b"{oops", b"\xff", None, b"[1]", b"{} {}", b'{"src": 1, "time": 1}']
)
async def test_a_bad_message_is_named_by_partition_and_offset(broker, graph, bad, request):
    topic = f"bad{request.node.callspec.indices['bad']}"
    broker.send(topic, [*payments(range(5)), bad, *payments([6])], partition=2)
    place = f"topic '{topic}', partition 2, offset 5"
    with pytest.raises(InputError, match=place):
        await graph.ingest(to_end(broker, topic))
    report = await graph.ingest(to_end(broker, topic), on_error="skip")
    assert (await graph.count_events(), report.skipped, report.problems[0].file) == (6, 1, place)
    assert graph.position == {f"{topic}/2": 7}


async def test_decode_reads_any_format(broker, graph):
    def decode(data):
        return dict(zip(["payer", "payee", "at"], data.decode().split(), strict=True))

    broker.send("text", [b"ann bob 2024-03-01"])
    await graph.ingest(to_end(broker, "text", decode=decode), src="payer", dst="payee", time="at")
    assert (await graph.edge("ann", "bob")).history()[0].month == 3


async def test_a_position_that_the_broker_lacks_is_an_error(broker, graph):
    broker.send("short", payments([0]), partition=0)
    await graph.ingest(source := to_end(broker, "short"))
    for _ in range(30):  # it keeps 5 MB of a partition
        broker.send("short", [payments([1])[0] | {"memo": "x" * 300_000}], partition=0)
    with pytest.raises(Error, match=r"offset 1 of partition 0.*dropped the offsets 1 to \d+\."):
        await graph.ingest(source)
    for name, words in (("short/1", "ends at offset 0"), ("short/9", "no such partition")):
        await graph.write(WriteBatch(), position={"short/0": None, name: 99})
        with pytest.raises(Error, match=words):
            await graph.ingest(source)
        await graph.write(WriteBatch(), position={name: None})
    assert 0 < (await graph.ingest(source)).rows < 30


async def test_it_waits_for_the_graph_and_says_what_was_dropped_meanwhile(broker, monkeypatch):
    monkeypatch.setattr(reading, "MOST_MESSAGES", 1)
    broker.send("slow", payments([0]), partition=0)
    options = {"queued.max.messages.kbytes": 1, "queued.min.messages": 1}
    batches = KafkaSource("slow", broker.servers, client_options=options).read({})
    await anext(batches)
    for _ in range(40):
        broker.send("slow", [{"memo": "x" * 300_000}], partition=0)
    with pytest.raises(Error, match="has dropped the offsets"):
        async for _ in batches:
            pass


async def test_a_broker_that_goes_away_is_waited_for(broker, graph, monkeypatch, caplog):
    def pauses():
        return [it.args[2] for it in caplog.records if it.msg.startswith("cannot reach")]

    monkeypatch.setattr(reading, "PATIENCE", 1.0)
    monkeypatch.setattr(reading, "LOOK_EVERY", 0.05)
    broker.send("away", payments(range(10)))
    async with running(graph.ingest(source := KafkaSource("away", broker.servers))):
        await until(lambda: graph.version == 10 and (source.lag, source.lag_seconds) == (0, 0))
        caplog.clear()
        broker.process.send_signal(signal.SIGSTOP)
        try:
            await until(lambda: len(pauses()) >= 3)
            assert source.lag is None
        finally:
            broker.process.send_signal(signal.SIGCONT)
        assert pauses()[0] < pauses()[1] < pauses()[2]
        broker.send("away", payments(range(10, 20)))
        await until(lambda: graph.version >= 20)
    assert await graph.count_events() == 20


async def test_a_new_partition_is_picked_up(broker, graph, monkeypatch):
    """The mock cannot add one, so its answers hide one at first."""
    hidden, make = [3], brokers.kafka_client

    class Hiding:
        def __init__(self, *arguments):
            self.client = make(*arguments)

        def __getattr__(self, name):
            return getattr(self.client, name)

        def list_topics(self, topic, timeout):
            found = self.client.list_topics(topic, timeout)
            for number in hidden[:]:
                del found.topics[topic].partitions[number]
            return found

    monkeypatch.setattr(brokers, "kafka_client", Hiding)
    monkeypatch.setattr(reading, "LOOK_EVERY", 0.05)
    broker.send("grown", payments(range(8)))
    async with running(graph.ingest(source := KafkaSource("grown", broker.servers))):
        await until(lambda: graph.version >= 6 and source.lag == 0)
        assert graph.version == 6
        hidden.clear()
        await until(lambda: graph.version == 8)


async def test_the_sink_sends_each_row(broker, graph):
    await graph.load_edges(pa.table({"src": range(1, 700), "dst": [0] * 699, "time": [7] * 699}))
    await (job := graph.select("id").start(sink=KafkaSink("rows", broker.servers)))
    messages = broker.messages("rows")
    rows = sorted((json.loads(message.value()) for message in messages), key=lambda row: row["id"])
    assert rows == [{"timestamp": 7, "id": k} for k in range(700)]
    assert messages[0].headers() == [("job_id", job.id.encode())]


async def test_the_sinks_job_fails_without_its_acknowledgements(broker, graph):
    await graph.add_edge(1, "a", "b")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nowhere = KafkaSink("t", f"127.0.0.1:{closed.getsockname()[1]}", timeout=0.3)
        with pytest.raises(Error, match="no Kafka broker answered"):
            await graph.select("id").write_to(nowhere)
    with pytest.raises(Error, match=r"did not take every row.*too large"):
        await graph.select(lambda v: {"x": "x" * 2**21}).write_to(KafkaSink("t", broker.servers))
    frozen = graph.set_global_state(lambda _: broker.process.send_signal(signal.SIGSTOP))
    try:
        with pytest.raises(Error, match=r"did not take every row.*timed out"):
            await frozen.select("id").write_to(KafkaSink("t", broker.servers, timeout=3))
    finally:
        broker.process.send_signal(signal.SIGCONT)


async def test_bad_arguments_are_named(broker, graph):
    for arguments, words in [
        (("", "h:1"), "topic"),
        (("t", ["h:1"]), "servers"),
        (("t", "h:1", "json"), "decode"),
        (("t", "h:1", json.loads, False, {"auto.offset.reset": "latest"}), "own position"),
    ]:
        with pytest.raises(InputError, match=words):
            KafkaSource(*arguments)
    with pytest.raises(InputError, match="colour"):
        await graph.ingest(to_end(broker, "t", client_options={"colour": "red"}))

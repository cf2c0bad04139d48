import json
import signal

import pulsar
import pytest

from actorgraph import Engine, Error, InputError, PulsarSource, WriteBatch
from tests.sinks.broker import running_broker
from tests.streams.waiting import payments, running, until


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with running_broker(tmp_path_factory.mktemp("broker")) as found:
        yield found


@pytest.fixture
def send(served):
    client = pulsar.Client(served[0], logger=pulsar.ConsoleLogger(pulsar.LoggerLevel.Error))

    def send(topic, messages):
        producer = client.create_producer(topic, batching_enabled=True)
        for message in messages:
            producer.send_async(json.dumps(message).encode(), lambda *_: None)
        producer.flush()

    yield send
    client.close()


async def test_each_message_is_written_once_across_restarts(served, send, tmp_path):
    for first, end in ((0, 0), (0, 700), (700, 701), (701, 701)):
        send("once", payments(range(first, end)))
        async with Engine(tmp_path) as engine:
            graph = await engine.graph("g")
            report = await graph.ingest(PulsarSource("once", served[0], until_end=True))
            assert (report.rows, await graph.count_events()) == (end - first, end)


async def test_a_bad_message_and_a_lost_position_are_named(served, send, graph):
    source = PulsarSource("bad", served[0], until_end=True)
    send("bad", [*payments([1]), "text", *payments([2])])
    with pytest.raises(InputError, match=r"topic 'bad', partition 0, message \d+:\d+:"):
        await graph.ingest(source)
    assert (await graph.ingest(source, on_error="skip")).skipped == 1
    await graph.write(WriteBatch(), position={"bad/0": "9999:5:-1"})
    with pytest.raises(Error, match=r"message 9999:5:-1 of partition 0.*no longer has"):
        await graph.ingest(source)
    assert await graph.count_events() == 2


async def test_a_broker_that_goes_away_is_waited_for(served, send, graph, caplog):
    url, process = served
    send("away", payments(range(5)))
    process.send_signal(signal.SIGSTOP)
    async with running(graph.ingest(source := PulsarSource("away", url))):
        try:
            await until(lambda: "cannot reach" in caplog.text)
        finally:
            process.send_signal(signal.SIGCONT)
        await until(lambda: graph.version == 5 and source.lag == 0)
        send("away", payments(range(5, 9)))
        await until(lambda: graph.version >= 9)
    assert await graph.count_events() == 9

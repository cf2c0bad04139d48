"""librdkafka's mock cluster, which speaks Kafka's protocol on 127.0.0.1. Topics get 4 partitions.

Run as a program, it is that cluster, which a test can then freeze.
"""

import contextlib
import json
import subprocess
import sys

from confluent_kafka import Consumer, Producer, TopicPartition

QUIET = {"log_level": 0}


class Broker:
    def __init__(self, process):
        self.process, self.servers = process, process.stdout.readline().strip()
        assert self.servers.startswith("127.0.0.1:")
        self._producer = Producer({"bootstrap.servers": self.servers, "linger.ms": 1} | QUIET)

    def send(self, topic, messages, partition=None):
        for k, message in enumerate(messages):
            data = json.dumps(message).encode() if isinstance(message, dict | list) else message
            self._producer.produce(topic, data, partition=k % 4 if partition is None else partition)
            if k % 50_000 == 49_999:
                self._producer.flush()
        assert not self._producer.flush(60)

    def consumer(self, topic):
        options = {"bootstrap.servers": self.servers, "group.id": "test"}
        options["fetch.queue.backoff.ms"] = 10
        consumer = Consumer(options | {"enable.partition.eof": True} | QUIET)
        consumer.assign([TopicPartition(topic, k, -2) for k in range(4)])
        return consumer

    def messages(self, topic):
        self._producer.list_topics(topic, 60)
        found, ended = [], set()
        with contextlib.closing(self.consumer(topic)) as consumer:
            while len(ended) < 4:
                message = consumer.poll(60)
                ended.add(message.partition()) if message.error() else found.append(message)
        return found


@contextlib.contextmanager
def running_broker():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-P", __file__], text=True, **pipes) as process:
        try:
            yield Broker(process)
        finally:
            process.kill()


if __name__ == "__main__":
    cluster = Producer({"test.mock.num.brokers": 1} | QUIET)
    (only,) = cluster.list_topics(timeout=60).brokers.values()
    print(f"{only.host}:{only.port}", flush=True)
    sys.stdin.read()

"""A pulsar-lite broker that listens on this machine's loopback address alone."""

import contextlib
import socket
import subprocess
import time

from pulsar_lite.binary_finder import find_pulsar_lite_binary


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def running_broker(folder):
    """Gives its URL and its process."""
    port, config = free_port(), folder / "broker.toml"
    address = f"127.0.0.1:{port}"
    # Unless it is disabled, the metrics listener binds every interface.
    config.write_text(f'addr = "{address}"\n[metrics]\nenabled = false\n')
    command = [find_pulsar_lite_binary(), "--config", config, "--addr", address]
    with (folder / "broker.log").open("w") as log:
        process = subprocess.Popen(
            [*command, "--db-path", folder / "db"], cwd=folder, stdout=log, stderr=log
        )
    try:
        while not _listens(port):
            assert process.poll() is None, (folder / "broker.log").read_text()
            time.sleep(0.02)
        yield f"pulsar://{address}", process
    finally:
        process.kill()
        process.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0

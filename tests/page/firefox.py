"""Firefox, driven over its Marionette socket. Playwright cannot open a page in Debian's build."""

import contextlib
import json
import socket
import subprocess
import time

from tests.page.steps import program

PATIENCE = 120  # seconds
_PREFERENCES = {
    "marionette.port": 0,
    "network.dns.disabled": True,  # so that it reaches none of its own services
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "ui.prefersReducedMotion": 1,
}


def eventually(read, wanted=None):
    """What `read` gives once that is `wanted`, or else once it is true."""
    end = time.monotonic() + PATIENCE
    while not (bool(found := read()) if wanted is None else (found := read()) == wanted):
        assert time.monotonic() < end, f"expected {wanted!r}, and found {found!r}"
        time.sleep(0.02)
    return found


class Firefox:
    def __init__(self, stream):
        self._stream = stream
        self._read()
        self.send("NewSession", timeouts={"implicit": PATIENCE * 1000})
        self.send("SetWindowRect", width=1280, height=900)

    def _read(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%b" % (len(message), message))
        self._stream.flush()
        _, _, error, answer = self._read()
        assert error is None, error
        return answer

    def evaluate(self, expression, *arguments):
        return self.send("ExecuteScript", script=f"return {expression}", args=arguments)["value"]

    def _element(self, selector):
        (id,) = self.send("FindElement", using="css selector", value=selector)["value"].values()
        return id

    def click(self, selector):
        self.send("ElementClick", id=self._element(selector))

    def type(self, selector, text):
        self.send("ElementSendKeys", id=self._element(selector), text=text)

    def shows(self, selector, texts):
        script = "[...document.querySelectorAll(arguments[0])].map(it => it.textContent)"
        eventually(lambda: self.evaluate(script, selector), texts)


@contextlib.contextmanager
def started(profile):
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in _PREFERENCES.items())
    (profile / "user.js").write_text("\n".join(lines))
    command = [program("firefox-esr", "firefox"), "--headless", "--marionette", "--no-remote"]
    with subprocess.Popen([*command, "--profile", profile]) as process:
        try:
            file = profile / "MarionetteActivePort"
            port = int(eventually(lambda: file.exists() and file.read_text()))
            with (
                socket.create_connection(("127.0.0.1", port)) as link,
                link.makefile("rwb") as stream,
            ):
                yield Firefox(stream)
        finally:
            process.kill()

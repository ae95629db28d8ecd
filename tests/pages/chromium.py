"""Headless Chromium, driven over a pipe by its DevTools protocol."""

import json
import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from itertools import count

FLAGS = (
    *("--headless", "--remote-debugging-pipe", "--no-sandbox", "--disable-gpu", "--no-first-run"),
    *("--hide-scrollbars", "--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


class Chromium(ExitStack):
    def __init__(self):
        super().__init__()
        program = shutil.which("chromium") or shutil.which("google-chrome")
        if program is None:
            raise SystemExit("this check needs chromium on the PATH")
        profile = self.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        # It reads descriptor 3 and writes 4.
        self._process = subprocess.Popen(
            [
                "sh",
                "-c",
                'exec "$@" 3<&0 4>&1 1>&2',
                "sh",
                program,
                *FLAGS,
                f"--user-data-dir={profile}",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.callback(self._process.wait)
        self.callback(self._process.terminate)
        self._numbers, self._unread, self._session = count(1), bytearray(), {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        self.call("Page.enable")

    def call(self, method, **params):
        number = next(self._numbers)
        message = {"id": number, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        answer = self._wait(lambda message: message.get("id") == number)
        if "error" in answer:
            raise RuntimeError(f"{method}: {answer['error']}")
        return answer["result"]

    def open(self, path):
        self.call("Page.navigate", url=path.resolve().as_uri())
        self._wait(lambda message: message.get("method") == "Page.loadEventFired")

    def evaluate(self, script):
        return self.call("Runtime.evaluate", expression=script, returnByValue=True)["result"][
            "value"
        ]

    def _wait(self, is_awaited):
        while True:
            while (end := self._unread.find(0)) < 0:
                if not (chunk := os.read(self._process.stdout.fileno(), 1 << 20)):
                    raise RuntimeError("Chromium has ended")
                self._unread += chunk
            message = json.loads(self._unread[:end])
            del self._unread[: end + 1]
            if is_awaited(message):
                return message

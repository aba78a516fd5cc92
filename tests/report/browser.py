"""Headless Chromium, driven through its debugging pipe, which needs no port and no package."""

import json
import os
import select
import signal
from contextlib import contextmanager

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
)
PATIENCE = 120  # seconds


class Tab:
    def __init__(self, commands, replies):
        self.commands, self.replies, self.unread, self.events, self.session, self.count = (
            commands,
            replies,
            b"",
            [],
            {},
            0,
        )
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Network", "Runtime", "Log"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        self.count += 1
        os.write(
            self.commands,
            json.dumps({"id": self.count, "method": method, "params": params} | self.session).encode() + b"\0",
        )
        return self._until(lambda message: message.get("id") == self.count)["result"]

    def open(self, path, width):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=900, deviceScaleFactor=1, mobile=False)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        if not self.seen("Page.loadEventFired"):
            self._until(lambda message: message.get("method") == "Page.loadEventFired")

    def value(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"]["value"]

    def seen(self, *methods):
        return [event["params"] for event in self.events if event.get("method") in methods]

    def _until(self, wanted):
        while True:
            while b"\0" not in self.unread:
                ready = select.select([self.replies], [], [], PATIENCE)[0]
                piece = os.read(self.replies, 1 << 22) if ready else b""
                assert piece, "Chromium stopped answering"
                self.unread += piece
            text, _, self.unread = self.unread.partition(b"\0")
            self.events.append(json.loads(text))
            if wanted(self.events[-1]):
                return self.events[-1]


@contextmanager
def chromium(program, profile):
    import fcntl  # not on Windows

    (its_input, commands), (replies, its_output) = os.pipe(), os.pipe()
    # Chromium reads descriptor 3 and writes 4, so its ends must first be moved clear of those.
    ends = [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 10) for end in (its_input, its_output)]
    actions = [(os.POSIX_SPAWN_DUP2, end, number) for end, number in zip(ends, (3, 4), strict=True)]
    actions += [(os.POSIX_SPAWN_OPEN, number, os.devnull, os.O_WRONLY, 0) for number in (1, 2)]
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    arguments = [program, *FLAGS, *as_root, f"--user-data-dir={profile}"]
    process = os.posix_spawn(program, arguments, os.environ, file_actions=actions, setpgroup=0)
    for end in (its_input, its_output, *ends):
        os.close(end)
    try:
        yield Tab(commands, replies)
    finally:
        os.killpg(process, signal.SIGKILL)
        os.waitpid(process, 0)
        os.close(commands)
        os.close(replies)

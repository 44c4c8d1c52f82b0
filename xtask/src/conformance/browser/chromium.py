"""Headless Chromium, driven through the DevTools protocol on a pair of pipes."""

import base64
import json
import os
import select
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

PATIENCE_SECONDS = 120
KEY_CODES = {"Tab": 9, "Enter": 13, "ArrowLeft": 37, "ArrowRight": 39}
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync", "--hide-scrollbars", "--remote-debugging-pipe"]


class Chromium:
    """One tab. `complaints` gathers what it logs, and `requests` the addresses that it asks for."""

    def __init__(self, folder: Path) -> None:
        names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
        program = next(filter(None, map(shutil.which, names)), None)
        if program is None:
            sys.exit("this needs Chromium on PATH or in $CHROMIUM; on Debian: apt-get install chromium")
        # Chromium does not start as root with its sandbox on.
        flags = [*FLAGS, f"--user-data-dir={folder / 'profile'}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        # It reads commands from descriptor 3 and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh", program, *flags]
        with (folder / "chromium.log").open("wb") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log)
        self.unread, self.calls = b"", 0
        self.session: dict[str, str] = {}
        self.complaints: list[str] = []
        self.requests: list[str] = []
        self.downloads = folder / "saved"
        self.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(self.downloads))
        tab = self.call("Target.createTarget", url="about:blank")
        self.session = {"sessionId": self.call("Target.attachToTarget", flatten=True, **tab)["sessionId"]}
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def close(self) -> None:
        self.process.terminate()
        self.process.wait()

    def receive(self) -> dict[str, Any]:
        assert self.process.stdout
        while b"\0" not in self.unread:
            ready = select.select([self.process.stdout], [], [], PATIENCE_SECONDS)[0]
            more = os.read(self.process.stdout.fileno(), 1 << 22) if ready else b""
            if not more:
                sys.exit("Chromium stopped answering; see chromium.log")
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        return json.loads(message)

    def call(self, method: str, **parameters: object) -> dict[str, Any]:
        assert self.process.stdin
        self.calls += 1
        command = {"id": self.calls, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        self.process.stdin.flush()
        while (message := self.receive()).get("id") != self.calls:
            if message.get("method") == "Network.requestWillBeSent":
                self.requests.append(message["params"]["request"]["url"])
            elif message.get("method") in ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded"):
                self.complaints.append(json.dumps(message["params"], ensure_ascii=False)[:600])
        if "error" in message or "exceptionDetails" in message["result"]:
            sys.exit(f"{method} {parameters}: {message}")
        return message["result"]

    def evaluate(self, expression: str) -> Any:  # noqa: ANN401
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        return answer["result"].get("value")

    def of_each(self, selector: str, expression: str) -> list[Any]:
        """The value of an expression in `it`, for each element of a kind."""
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})].map((it) => {expression})")

    def settle(self) -> None:
        """Waits until the page has drawn its figures."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.evaluate("document.readyState == 'complete' && document.body.ariaBusy != 'true'"):
            if self.complaints or time.monotonic() > deadline:
                sys.exit(f"the page did not finish drawing: {self.complaints}")
            time.sleep(0.05)
        self.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def open(self, page: Path) -> None:
        self.evaluate("document.body.ariaBusy = true")
        self.call("Page.navigate", url=page.as_uri())
        self.settle()

    def reload(self) -> None:
        self.evaluate("document.body.ariaBusy = true")
        self.call("Page.reload")
        self.settle()

    def press(self, key: str) -> None:
        text = {"text": "\r"} if key == "Enter" else {}
        self.call("Input.dispatchKeyEvent", type="keyDown", key=key, windowsVirtualKeyCode=KEY_CODES[key], **text)
        self.call("Input.dispatchKeyEvent", type="keyUp", key=key, windowsVirtualKeyCode=KEY_CODES[key])

    def point(self, selector: str, across: float = 0.5, down: float = 0.5, click: bool = False) -> None:
        """Moves the mouse to some shares of an element's width and height."""
        self.evaluate(f"document.querySelector({json.dumps(selector)}).scrollIntoView({{ block: 'center' }})")
        box = self.box(selector)
        x, y = box["x"] + across * box["width"], box["y"] + down * box["height"] - self.evaluate("scrollY")
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)
        for kind in ("mousePressed", "mouseReleased") if click else ():
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)
        self.settle()

    def resize(self, width: int, height: int) -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)

    def box(self, selector: str) -> dict[str, float]:
        """Where an element lies on the page."""
        rectangle = f"document.querySelector({json.dumps(selector)}).getBoundingClientRect()"
        return self.evaluate(f"(({{x, y, width, height}}) => ({{x, y: y + scrollY, width, height}}))({rectangle})")

    def screenshot(self, selector: str) -> bytes:
        clip = self.box(selector) | {"scale": 1}
        return base64.b64decode(self.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)["data"])

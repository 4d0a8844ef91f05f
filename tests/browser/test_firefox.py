"""A chapter and a deck in Firefox.

Playwright needs its own build of Firefox. The system's one speaks the standard WebDriver BiDi.
"""

import base64
import json
import re
import shutil
import subprocess
from itertools import count

import pytest
import websocket

from tests.browser.audits import CLIPPED
from tests.browser.test_access import CHAPTER
from tests.browser.test_slides import FAULTS

FRAMES = "for (const _ of 'abcd') await new Promise(requestAnimationFrame);"


class Tab:
    def __init__(self, socket):
        self.socket, self.numbers = socket, count()
        self.send("session.new", capabilities={})
        # In the first tab, the address bar keeps the keyboard.
        self.id = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **parameters):
        number = next(self.numbers)
        self.socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (reply := json.loads(self.socket.recv())).get("id") != number:
            pass
        assert reply["type"] == "success", reply
        return reply["result"]

    def open(self, url, width, height):
        size = {"width": width, "height": height}
        self.send("browsingContext.setViewport", context=self.id, viewport=size)
        self.send("browsingContext.navigate", context=self.id, url=url, wait="complete")
        self.run(f"await MathJax.startup.promise; await document.fonts.ready; {FRAMES}")

    def run(self, body):
        code = f"(async () => {{ {body} }})().then(result => JSON.stringify(result ?? null))"
        target = {"context": self.id}
        found = self.send("script.evaluate", expression=code, target=target, awaitPromise=True)
        assert found["type"] == "success", found
        return json.loads(found["result"]["value"])

    def press(self, key):
        strokes = [{"type": kind, "value": key} for kind in ("keyDown", "keyUp")]
        keyboard = {"type": "key", "id": "keyboard", "actions": strokes}
        self.send("input.performActions", context=self.id, actions=[keyboard])
        self.run(FRAMES)

    def photograph(self, path):
        picture = self.send("browsingContext.captureScreenshot", context=self.id)
        path.write_bytes(base64.b64decode(picture["data"]))


@pytest.fixture
def firefox(tmp_path):
    executable = shutil.which("firefox-esr") or shutil.which("firefox")
    assert executable, "This test needs `firefox` on PATH."
    (tmp_path / "user.js").write_text('user_pref("network.dns.disabled", true);')
    command = [executable, "--headless", "--profile", tmp_path, "--remote-debugging-port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            found = next(filter(None, (re.search(r"ws://\S+", line) for line in process.stderr)))
            socket = websocket.create_connection(f"{found[0]}/session", 120, suppress_origin=True)
            yield Tab(socket)
            socket.close()
        finally:
            process.terminate()


def test_a_chapter_on_a_narrow_screen_and_its_deck(firefox, address, tmp_path):
    enter, right_arrow, page_down = "\ue006", "\ue014", "\ue00f"
    firefox.open(f"{address}{CHAPTER}#going-deeper-kernels-that-are-not-continuous", 360, 740)
    assert firefox.run("return document.querySelector(':target > details').open")
    firefox.run("document.querySelector('.check .right summary').focus()")
    firefox.press(enter)
    assert firefox.run("return document.querySelector('.check .right p').checkVisibility()")
    picture = "return document.querySelector('.uq-explore img').src"
    before = firefox.run(picture)
    firefox.run("document.querySelector('.uq-slider input').focus()")
    firefox.press(right_arrow)
    assert firefox.run(picture) != before
    firefox.run(f"document.querySelectorAll('details').forEach(box => box.open = true); {FRAMES}")
    assert firefox.run("return document.querySelectorAll('mjx-math').length") > 300
    assert firefox.run(f"return ({CLIPPED})()") == []
    firefox.run("document.getElementById('thm-kl').scrollIntoView({behavior: 'instant'})")
    firefox.photograph(tmp_path / "chapter.png")  # for a person to look at

    firefox.open(f"{address}slides/karhunen-loeve.html", 1280, 720)
    firefox.run("await window.slidesReady")
    firefox.press(page_down)
    assert firefox.run("return Reveal.getIndices().h") == 1
    for index in range(firefox.run("return Reveal.getTotalSlides()")):
        assert firefox.run(f"return ({FAULTS})({index})") == []

"""What the lab's tests in a browser share: a server, a session, and steps that wait."""

import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.conftest import buttons_of

pytest.importorskip("streamlit")
api = pytest.importorskip("playwright.sync_api")
expect = api.expect

PATIENCE = 120_000
"""Milliseconds. A model's first run compiles."""
ENDLESS = "600"
"""A time limit in seconds. It is more than the tests' patience, so that only Stop can end a run."""
STOP = "Stop, and keep the best"


@contextmanager
def serving(chromium, *options):
    """Yields the lab's process, with its `url` and a browser `context`."""
    # Two labs that start at once would both take the first free port.
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = str(spare.getsockname()[1])
    command = [sys.executable, "-m", "bridge", "lab", "--no-browser", "--port", port, *options]
    lab = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        lab.url = re.search(r"http://\S+\d", lab.stdout.readline())[0]
        expect.set_options(timeout=PATIENCE)
        with chromium.new_context(viewport={"width": 1300, "height": 1200}) as lab.context:
            lab.context.set_default_timeout(PATIENCE)
            lab.context.grant_permissions(["clipboard-read", "clipboard-write"])
            yield lab
    finally:
        lab.send_signal(signal.SIGINT)
        lab.communicate(timeout=60)


@contextmanager
def session(lab):
    """A new page. In the end it may show no traceback, and have called no one but the lab."""
    with lab.context.new_page() as page:
        called = []
        page.on("request", lambda request: called.append(request.url))
        page.goto(lab.url)
        shown(button(page, "Solve"))
        yield page
        assert page.locator("[data-testid=stException], .katex-error").all_inner_texts() == []
        assert not [each for frame in page.frames for each in buttons_of(frame) if "Share" in each]
        assert [url for url in called if not url.startswith((lab.url, "data:", "blob:"))] == []


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def shown(part):
    """Waits until it shows once. While a page is redrawn, its old and new copies can both show."""
    expect(part.filter(visible=True)).to_have_count(1)


def says(page, text):
    shown(page.get_by_text(text))


def alerts(page, kind):
    return page.get_by_test_id(f"stAlertContent{kind}")


def at_rest(page):
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")


def press(page, name):
    at_rest(page)
    button(page, name).filter(visible=True).last.click()


def press_during_a_run(page, name):
    """A run redraws the page so often that a click, which waits for stillness, can starve."""
    shown(button(page, name))
    button(page, name).last.dispatch_event("click")


def stop(page):
    press_during_a_run(page, STOP)
    expect(button(page, STOP)).to_have_count(0)


def open_tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()


def choose(page, label, option):
    """A list closes if the page scrolls or is redrawn, so it may have to be opened again."""
    box = page.get_by_role("combobox", name=label).filter(visible=True)
    name = re.compile(f"^{re.escape(option)}(:| |$)")
    for _ in range(PATIENCE // 3000):
        with suppress(api.TimeoutError):
            if box.get_attribute("aria-expanded") != "true":
                box.click(timeout=3000)
            if label in ("Example", "Instance"):  # only a part of a long list is drawn
                box.fill(option, timeout=3000)
            return page.get_by_role("option", name=name).click(timeout=3000)
    raise AssertionError(f"'{label}' never offered '{option}'")


def payloads(files):
    return [
        {"name": n, "mimeType": "text/csv", "buffer": c if isinstance(c, bytes) else c.encode()}
        for n, c in files.items()
    ]


def upload(page, files):
    """In the Plan tab, whose uploader is replaced by an empty one when it has the files."""
    at_rest(page)
    emptied = page.locator("input[type=file]").first.element_handle()
    emptied.set_input_files(payloads(files))
    page.wait_for_function("field => !field.isConnected", arg=emptied)
    at_rest(page)

"""Chromium, and the built site served on loopback. Run ``make test-browser``."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from book._tools.conventions import ROOT

PATIENCE_MS = 60_000  # a limit for a busy machine, not a measure of speed


@pytest.fixture(scope="session")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.exit("Chromium was not found: install it, or set CHROMIUM to its path", 1)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # Software WebGL, for machines without a graphics card.
        yield playwright.chromium.launch(executable_path=path, args=["--enable-unsafe-swiftshader"])


@pytest.fixture(scope="session")
def site_folder():
    folder = Path(os.environ.get("BOOK_SITE", ROOT / "_build/html"))
    if not (folder / "index.html").exists():
        pytest.exit(f"there is no site in {folder}: run `make book` first", 1)
    return folder


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def site(site_folder):
    handler = partial(QuietHandler, directory=site_folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def tab(browser):
    """A tab of 1280×720 in which animations wait for their Play button."""
    context = browser.new_context(viewport={"width": 1280, "height": 720}, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_MS)
    yield context.new_page()
    context.close()


@pytest.fixture
def faults(tab, site):
    """Collects script errors, missing files and requests that would leave the site (blocked)."""
    found = []

    def block(route):
        found.append(f"request leaves the site: {route.request.url}")
        route.abort()

    tab.route(lambda url: not url.startswith((site, "data:", "blob:")), block)
    tab.on("pageerror", lambda error: found.append(f"script error: {error}"))
    tab.on("response", lambda r: r.status >= 400 and found.append(f"{r.status}: {r.url}"))
    return found

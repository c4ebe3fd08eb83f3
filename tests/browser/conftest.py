import os
import shutil
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

from tests.helpers import PASSWORD

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 375, "height": 760}
UNFOLD = "onpageshow = () => document.querySelectorAll('.fold').forEach(fold => fold.open = true)"


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium if there is one, or else Playwright's own."""
    found = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright keeps an event loop in this thread.
        chromium = playwright.chromium.launch(executable_path=found)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, live_server, settings):
    """`visit(user)` signs a `tests.helpers.person` in, and returns a page; `visit()` stays anonymous.

    The sections of a customer's home are opened for it, unless they are to stay `folded`.
    """
    settings.SITE_URL = live_server.url
    contexts, problems = [], []

    def open_page(user=None, phone=False, folded=False):
        contexts.append(browser.new_context(base_url=live_server.url, viewport=PHONE if phone else DESKTOP))
        page = contexts[-1].new_page()
        if not folded:
            page.add_init_script(UNFOLD)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
        if user:
            page.goto("/accounts/login/")
            page.fill("[name=login]", user.email)
            page.fill("[name=password]", PASSWORD)
            page.get_by_role("button", name="Sign in").click()
            page.wait_for_url(lambda url: "/accounts/login/" not in url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture
def looks_finished():
    """Fails on a serious axe finding, or a page wider than its window. Set SCREENSHOTS to a folder."""

    def check(page, name):
        page.wait_for_load_state()
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)
        findings = Axe().run(page).response["violations"]
        serious = [f for f in findings if f["impact"] in ("serious", "critical")]
        assert not [(f["id"], [node["html"][:160] for node in f["nodes"][:3]]) for f in serious]
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    return check

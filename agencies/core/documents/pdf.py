"""Tagged PDFs (PDF/UA-1) on the utility's letterhead."""

import base64
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

from django.template.loader import render_to_string

from agencies.core.documents.blocks import Block
from agencies.core.errors import Refused
from agencies.core.models import Utility

STATIC = Path(__file__).parents[1] / "static" / "zanjero"
INSTALL_LIBRARIES = {
    "Darwin": "brew install pango",
    "Linux": "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core "
    "fonts-wqy-microhei",
}
_kept: ContextVar[dict[str, bytes | Exception]] = ContextVar("kept_pdfs")
_drawing = ContextVar("drawing_pdfs", default=True)
_put_off: ContextVar[list[str] | None] = ContextVar("pdfs_put_off", default=None)
_one_at_a_time = Lock()  # Pango's font map is shared, and not safe across threads.


def render_pdf(
    utility: Utility,
    title: str,
    blocks: Iterable[Block],
    template: str = "documents/paper.html",
    context: Mapping[str, object] | None = None,
) -> bytes:
    if not _drawing.get():
        return b""
    values = {"utility": utility, "title": title, "blocks": list(blocks), "today": utility.today()}
    html = render_to_string(template, {**values, "pdf": True, **(context or {})})
    if (wanted := _put_off.get()) is not None and html not in _kept.get({}):
        wanted.append(html)
        return b""
    return drawn(html)


def drawn(html: str) -> bytes:
    """Where PDFs are being kept, a failure is kept too, and raised for whoever asks again."""
    if html not in (kept := _kept.get({})):
        try:
            kept[html] = write_pdf(html)
        except Exception as error:
            kept[html] = error
    if isinstance(document := kept[html], Exception):
        raise document
    return document


@contextmanager
def keeping_pdfs() -> Iterator[None]:
    """Inside this block, the same text is drawn only once."""
    token = _kept.set(_kept.get({}))
    try:
        yield
    finally:
        _kept.reset(token)


@contextmanager
def putting_off() -> Iterator[list[str]]:
    """Inside this block a PDF that is not kept is empty, and its text is added to the list."""
    wanted: list[str] = []
    token = _put_off.set(wanted)
    try:
        yield wanted
    finally:
        _put_off.reset(token)


@contextmanager
def without_pdfs() -> Iterator[None]:
    """Inside this block every PDF is empty, for work that will be rolled back."""
    token = _drawing.set(False)
    try:
        yield
    finally:
        _drawing.reset(token)


def write_pdf(html: str) -> bytes:
    with _one_at_a_time:
        weasyprint, fetcher, fonts, style = engine()
        document = weasyprint.HTML(string=html, url_fetcher=fetcher)
        return bytes(document.write_pdf(stylesheets=[style], font_config=fonts, pdf_variant="pdf/ua-1"))


@cache
def engine() -> tuple[Any, Any, Any, Any]:
    """WeasyPrint takes seconds to import, so that waits for the first PDF. It may fetch only data: URLs."""
    try:
        import weasyprint
        from weasyprint.text.fonts import FontConfiguration
    except OSError:
        how = INSTALL_LIBRARIES.get(platform.system(), "the steps in WeasyPrint's installation guide")
        raise Refused(f"PDFs need the Pango libraries. Install them with: {how}") from None

    def embed(match: re.Match[str]) -> str:
        return f'url("data:font/woff2;base64,{base64.b64encode((STATIC / match[1]).read_bytes()).decode()}")'

    css = "".join((STATIC / name).read_text("utf-8") for name in ("fonts.css", "paper.css"))
    css = re.sub(r'url\("(fonts/[^"]+)"\)', embed, css)
    fetcher, fonts = weasyprint.URLFetcher(allowed_protocols={"data"}), FontConfiguration()
    return weasyprint, fetcher, fonts, weasyprint.CSS(string=css, font_config=fonts, url_fetcher=fetcher)

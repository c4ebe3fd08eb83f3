"""Lays blocks out. Their figures are already text."""

import base64
from typing import Any

from django import template
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe

from agencies.core.documents import charts
from agencies.core.documents.blocks import Chart, Grid

register = template.Library()
UNDOING = ("Clear", "Close", "Decline", "Discard", "Drop", "Skip", "Take", "Undo", "Unpublish", "Withdraw")


@register.filter
def laid_out(grid: Grid) -> dict[str, Any]:
    """Returns each cell with its header and whether it stands on the right. An empty column is left out."""
    align = grid.align or "l" + "r" * len(grid.headers)
    columns = [
        (index, header, align[index : index + 1] == "r")
        for index, header in enumerate(grid.headers)
        if not index or not grid.rows or any(any(row.cells[index : index + 1]) for row in grid.rows)
    ]
    rows = [
        (row, [(row.cells[i] if i < len(row.cells) else "", header, right) for i, header, right in columns])
        for row in grid.rows
    ]
    words = grid.stacked or len(columns) > 3 or not any(right for *_, right in columns)
    return {"columns": columns, "rows": rows, "words": words}


@register.filter
def button_style(label: str) -> str:
    """A button that throws something away must not look like one that issues it."""
    return "danger" if str(label).startswith(UNDOING) else ""


@register.filter
def svg(chart: Chart) -> SafeString:
    return mark_safe(charts.draw(chart) + (charts.draw(chart, narrow=True) if chart.horizontal else ""))


@register.filter
def svg_url(chart: Chart) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(charts.draw(chart).encode()).decode()}"


@register.filter
def legend(chart: Chart) -> list[tuple[Any, str]]:
    return list(zip(chart.series, charts.colours(chart), strict=True))


register.filter("describe", charts.describe)


@register.filter
def glossed(text: str) -> str:
    """Sets any lines after the first in small print."""
    first, *rest = str(text).split("\n")
    return format_html("{}{}", first, format_html_join("", '<br><span class="clause">{}</span>', zip(rest)))

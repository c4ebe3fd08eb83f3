"""Draws a Chart as SVG, for pages and PDFs alike. Floats here place marks; they never become a figure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from html import escape
from itertools import groupby

from agencies.core.documents.blocks import Chart, Series

WIDTH, HEIGHT, ROW = 640, 250, 15
NARROW = 330
BARS = ("#12708c", "#d9822b", "#6b5ca5", "#3f8f5b", "#b4496d", "#6b7785")
LINES = ("#1c2b36", "#b3261e", "#6b5ca5")
FAINT, GRID, INK = "#a9d3df", "#dde3e8", "#4a5a66"


def colours(chart: Chart) -> list[str]:
    bars, lines = iter(BARS * len(chart.series)), iter(LINES * len(chart.series))
    return [FAINT if s.style == "faint" else next(bars if s.style == "bar" else lines) for s in chart.series]


def ticks(low: float, high: float) -> list[float]:
    """Returns round numbers that span both figures, and zero."""
    low, high = min(low, 0), max(high, 0)
    rough = ((high - low) or 1) / 5
    size = 10 ** math.floor(math.log10(rough))
    step = next(size * factor for factor in (1, 2, 2.5, 5, 10) if size * factor >= rough)
    return [step * index for index in range(math.floor(low / step), max(math.ceil(high / step), 1) + 1)]


def short(value: float) -> str:
    for size, letter in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.4g}{letter}"
    return f"{value:.4g}"


@dataclass(frozen=True)
class Frame:
    """`along` runs over the labels and `across` over the values, whichever way the chart lies.

    A `narrow` frame is a horizontal one for a phone: each label stands above its bars.
    """

    chart: Chart
    ticks: list[float]
    group_size: int
    narrow: bool = False

    @property
    def width(self) -> int:
        return NARROW if self.narrow else WIDTH

    @property
    def height(self) -> int:
        rows = len(self.chart.labels) * (ROW * self.group_size + 7 + ROW * self.narrow)
        return rows + 36 if self.chart.horizontal else HEIGHT

    @property
    def left(self) -> float:
        if self.narrow:
            return 16
        return 16 + 6.6 * min(max(map(len, self.chart.labels)), 34) if self.chart.horizontal else 58

    def along(self, position: float) -> float:
        start, end = (6, self.height - 30) if self.chart.horizontal else (self.left, WIDTH - 8)
        return start + (end - start) * position / len(self.chart.labels)

    def across(self, value: float) -> float:
        start, end = (self.left, self.width - 26) if self.chart.horizontal else (HEIGHT - 32, 14)
        return start + (end - start) * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])

    def point(self, position: float, value: float) -> str:
        pair = self.along(position), self.across(value)
        return "{:.1f},{:.1f}".format(*(pair[::-1] if self.chart.horizontal else pair))


def _bars(chart: Chart) -> Iterator[tuple[int, int, int, float, float]]:
    """Yields (series, place in its group, label, from, to) for each bar."""
    place, tops = -1, {}
    for which, series in enumerate(chart.series):
        if series.style == "bar" or (series.style == "faint" and place < 0):
            place, tops = place + 1, dict[int, float]()
        for index, value in enumerate(series.values if series.style in ("bar", "faint") else ()):
            if value is not None:
                base = tops.get(index, 0.0)
                tops[index] = base + float(value)
                yield which, place, index, base, tops[index]


def _text(x: float, y: float, anchor: str, text: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _axes(frame: Frame) -> Iterator[str]:
    labels, lying = frame.chart.labels, frame.chart.horizontal
    for tick in frame.ticks:
        ends = f"{frame.point(0, tick)} {frame.point(len(labels), tick)}"
        yield f'<polyline points="{ends}" stroke="{GRID if tick else INK}"/>'
        if lying:
            yield _text(frame.across(tick), frame.height - 10, "middle", short(tick))
        else:
            yield _text(frame.left - 7, frame.across(tick) + 4, "end", short(tick))
    every = 1 if lying else math.ceil(len(labels) * (max(map(len, labels)) * 9.5 + 8) / (WIDTH - 66))
    for index, label in list(enumerate(labels))[::every]:
        if frame.narrow:
            yield _text(frame.left + 4, frame.along(index) + 14, "start", label[:46])
        elif lying:
            name = label if len(label) <= 34 else f"{label[:33]}…"
            yield _text(frame.left - 7, frame.along(index + 0.5) + 4, "end", name)
        else:
            yield _text(frame.along(index + 0.5), HEIGHT - 10, "middle", label)


def _line(frame: Frame, series: Series, colour: str) -> Iterator[str]:
    dashes = ' stroke-dasharray="6 4"' if series.style == "dashed" else ""
    pen = 4 if frame.chart.large else 2
    for known, group in groupby(enumerate(series.values), key=lambda pair: pair[1] is not None):
        run = [(index, float(value or Decimal())) for index, value in group]
        spots = [(index + 0.5, value) for index, value in run]
        if len({value for _, value in run}) == 1:
            spots = [(run[0][0], run[0][1]), (run[-1][0] + 1, run[0][1])]
        if known:
            points = " ".join(frame.point(*spot) for spot in spots)
            yield f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{pen}"{dashes}/>'


def draw(chart: Chart, narrow: bool = False) -> str:
    if not chart.labels:
        return ""
    bars, inks = list(_bars(chart)), colours(chart)
    values = [bar[4] for bar in bars] + [float(v) for s in chart.series for v in s.values if v is not None]
    size = max((bar[1] for bar in bars), default=0) + 1
    frame = Frame(chart, ticks(min(values, default=0), max(values, default=0)), size, narrow)
    above, span = (0.52 / size**0.5, 0.95 - 0.52 / size**0.5) if narrow else (0.15, 0.7)
    marks = list(_axes(frame))
    for which, place, index, base, top in bars:
        start, end = (index + above + span * edge / size for edge in (place, place + 1))
        corners = (frame.point(*at) for at in ((start, base), (start, top), (end, top), (end, base)))
        series = chart.series[which]
        tip = escape(f"{chart.labels[index]}, {series.name}: {series.values[index]:,f} {chart.unit}")
        marks.append(
            f'<polygon points="{" ".join(corners)}" fill="{inks[which]}"><title>{tip}</title></polygon>'
        )
    for series, ink in zip(chart.series, inks, strict=True):
        if series.style in ("line", "dashed"):
            marks += _line(frame, series, ink)
    shape = "narrow" if narrow else "lying" if chart.horizontal else "standing"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {frame.width} {frame.height}" role="img" '
        f'aria-label="{escape(describe(chart))}" class="{shape}" '
        f'font-family="Inter, sans-serif" font-size="{18 if chart.large else 12}" '
        f'fill="{INK}">{"".join(marks)}</svg>'
    )


def describe(chart: Chart) -> str:
    return f"{chart.title}, in {chart.unit}. {chart.summary}".strip()

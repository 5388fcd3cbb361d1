"""Draws the results of compare.py as an SVG: size against speed, one panel for each direction."""

import math
from collections.abc import Callable, Iterator, Sequence
from html import escape
from itertools import pairwise
from typing import NamedTuple


class Point(NamedTuple):
    tool: str
    label: str
    percent: float
    compress_speed: float
    decompress_speed: float


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def overlap(self, other: "Box") -> float:
        width = min(self.right, other.right) - max(self.left, other.left)
        height = min(self.bottom, other.bottom) - max(self.top, other.top)
        return max(width, 0) * max(height, 0)


WIDTH, HEIGHT = 1000, 560
PANELS = (Box(66, 92, 490, 506), Box(556, 92, 980, 506))
# Okabe and Ito's palette, which colour-blind readers can tell apart. The first is for the tool that is compared.
COLOURS = ("#d55e00", "#0072b2", "#56b4e9", "#009e73", "#cc79a7", "#777777", "#e69f00", "#000000")
INK, FAINT, GRID = "#222222", "#666666", "#e4e4e4"
LABEL_SIZE = 12
# Generous, since the reader's font is unknown.
LETTER_WIDTH = 0.6


class Axis:
    """Logarithmic, from the pixel `start` to the pixel `end`."""

    def __init__(self, values: Sequence[float], start: float, end: float) -> None:
        low, high = math.log10(min(values)), math.log10(max(values))
        margin = max(0.07 * (high - low), 0.02)
        self.low, self.high, self.start, self.end = low - margin, high + margin, start, end

    def place(self, value: float) -> float:
        return self.start + (math.log10(value) - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self) -> list[float]:
        """The finest series of round numbers that leaves room to write them."""
        decades = range(math.floor(self.low), math.ceil(self.high))
        series = [[step / 10 for step in range(10, 100, gap)] for gap in (1, 2, 5, 10)] + [[1, 2, 5], [1, 3], [1]]
        for steps in series:
            rounds = (step * 10.0**decade for decade in decades for step in steps)
            ticks = [tick for tick in rounds if self.low <= math.log10(tick) <= self.high]
            if all(abs(self.place(b) - self.place(a)) >= 34 for a, b in pairwise(ticks)):
                break
        return ticks


def text(x: float, y: float, content: str, colour: str = INK, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" fill="{colour}" {style}>{escape(content)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, colour: str, width: float = 1) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}" stroke-width="{width}"/>'


def marker(x: float, y: float, colour: str) -> str:
    radius = 5 if colour == COLOURS[0] else 4
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{colour}" stroke="white"/>'


def grid(frame: Box, across: Axis, down: Axis, direction: str) -> Iterator[str]:
    left, top, right, bottom = frame
    for tick in across.ticks():
        yield line(across.place(tick), top, across.place(tick), bottom, GRID)
        yield text(across.place(tick), bottom + 17, f"{tick:,g}", FAINT, 'text-anchor="middle"')
    for tick in down.ticks():
        yield line(left, down.place(tick), right, down.place(tick), GRID)
        yield text(left - 6, down.place(tick) + 4, f"{tick:g}%", FAINT, 'text-anchor="end"')
    yield f'<path d="M{left} {top}V{bottom}H{right}" fill="none" stroke="{FAINT}"/>'
    yield text(left, top - 10, direction, INK, 'font-size="14" font-weight="bold"')
    yield text((left + right) / 2, bottom + 39, "MB/s of original data (right is faster)", INK, 'text-anchor="middle"')


def label_box(x: float, y: float, label: str, frame: Box, taken: Sequence[tuple[Box, float]]) -> Box:
    """The place near a point that hides the least, each box in `taken` counting by its weight."""
    half_width, half_height = len(label) * LABEL_SIZE * LETTER_WIDTH / 2, LABEL_SIZE / 2

    def candidates() -> Iterator[tuple[float, Box]]:
        for gap in (6, 14, 24):
            for across, down in ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)):
                reach = gap / math.hypot(across, down)
                mid_x, mid_y = x + across * (half_width + reach), y + down * (half_height + reach)
                box = Box(mid_x - half_width, mid_y - half_height, mid_x + half_width, mid_y + half_height)
                outside = box.overlap(box) - box.overlap(frame)
                yield round(gap + outside + sum(weight * box.overlap(other) for other, weight in taken)), box

    return min(candidates(), key=lambda candidate: candidate[0])[1]


def panel(points: Sequence[Point], speed: Callable[[Point], float], frame: Box, direction: str) -> Iterator[str]:
    across = Axis([speed(point) for point in points], frame.left, frame.right)
    down = Axis([point.percent for point in points], frame.bottom, frame.top)
    yield from grid(frame, across, down, direction)
    colours = colours_of(points)
    placed = [(point, across.place(speed(point)), down.place(point.percent)) for point in points]
    taken = [(Box(x - 6, y - 6, x + 6, y + 6), 2.0) for _, x, y in placed]
    for (first, x1, y1), (second, x2, y2) in pairwise(placed):
        # Only levels are steps along one scale; a method stands alone.
        if first.tool == second.tool and first.label.startswith("-"):
            yield line(x1, y1, x2, y2, colours[first.tool], 2.5 if first.tool == points[0].tool else 1.2)
            steps = max(int(math.hypot(x2 - x1, y2 - y1) / 4), 1)
            along = ((x1 + (x2 - x1) * step / steps, y1 + (y2 - y1) * step / steps) for step in range(steps))
            taken += [(Box(x - 2, y - 2, x + 2, y + 2), 0.3) for x, y in along]
    for point, x, y in placed:
        label = point.label if sum(other.tool == point.tool for other in points) > 1 else f"{point.tool} {point.label}"
        box = label_box(x, y, label.strip(), frame, taken)
        taken.append((Box(box.left - 2, box.top - 1, box.right + 2, box.bottom + 1), 2.0))
        near_x, near_y = min(max(x, box.left), box.right), min(max(y, box.top), box.bottom)
        if math.hypot(near_x - x, near_y - y) > 10:
            yield line(x, y, near_x, near_y, colours[point.tool], 0.5)
        style = 'text-anchor="middle"' + ' font-weight="bold"' * (point.tool == points[0].tool)
        yield text((box.left + box.right) / 2, box.bottom - 2, label.strip(), colours[point.tool], style)
    yield from (marker(x, y, colours[point.tool]) for point, x, y in reversed(placed))


def colours_of(points: Sequence[Point]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(point.tool for point in points), COLOURS, strict=False))


def legend(points: Sequence[Point]) -> Iterator[str]:
    x = PANELS[0].left + 5
    for tool, colour in colours_of(points).items():
        yield marker(x, 49, colour)
        yield text(x + 10, 53, tool, INK, 'font-size="13"')
        x += 36 + len(tool) * LABEL_SIZE * LETTER_WIDTH


def draw(points: Sequence[Point], title: str) -> str:
    """The first point's tool stands out. Each tool's points must be together, in the order of their levels."""
    middle = (PANELS[0].top + PANELS[0].bottom) / 2
    upright = f'text-anchor="middle" transform="rotate(-90 18 {middle})"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}"',
        f' font-family="Helvetica, Arial, DejaVu Sans, sans-serif" font-size="{LABEL_SIZE}" role="img">',
        f"<title>Compressed size against speed. {escape(title)}</title>",
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        text(PANELS[0].left, 27, title, INK, 'font-size="16" font-weight="bold"'),
        text(18, middle, "size, as a share of the original (lower is smaller)", INK, upright),
        *legend(points),
        *panel(points, lambda point: point.compress_speed, PANELS[0], "Compression"),
        *panel(points, lambda point: point.decompress_speed, PANELS[1], "Decompression"),
        "</svg>\n",
    ]
    return "\n".join(parts)

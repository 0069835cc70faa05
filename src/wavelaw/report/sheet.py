"""A figure laid out by hand, in inches from the top: layout engines cost more than the drawing."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from wavelaw.atomic import replacing

WIDTH = 10.0
#: Room for the ticks and label of a vertical axis, and for a colour bar with its own.
MARGIN, BAR = 0.75, 0.95
INK, GREY, BLANK, BLUE, ORANGE = "#1f2933", "#7b8794", "#d9dde2", "#1f6fb2", "#d9591c"

_DPI = 120
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.titlesize": 9.5,
    # A fixed height spares matplotlib from measuring every tick to place the title.
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
}


class Sheet:
    """Rows of panels. Its height is that of the rows added to it."""

    def __init__(self) -> None:
        self._figure = Figure(dpi=_DPI)
        self._places: dict[Axes, tuple[float, float, float, float]] = {}
        self._headings: list[tuple[float, str]] = []
        self._top = 0.0
        self._height = 0.0

    def row(self, height: float, above: float = 0.35) -> None:
        """Start a row of panels `height` high, `above` below the previous one."""
        self._top += self._height + above
        self._height = height

    def heading(self, *lines: str, above: float = 0.0) -> None:
        """Say what the next rows show. Empty lines take no room."""
        for line in filter(None, lines):
            self.row(0.0, above + 0.22)
            self._headings.append((self._top, line))
            above = 0.0

    def panel(self, left: float, width: float) -> Axes:
        axes = self._figure.add_axes((0, 0, 1, 1))
        self._places[axes] = (left, self._top + self._height, width, self._height)
        axes.xaxis.set_major_locator(_ticks(max(3, width * 1.5)))
        axes.yaxis.set_major_locator(_ticks(self._height * 2))
        # Fixed places for the labels, for the same reason as for the titles.
        axes.xaxis.set_label_coords(0.5, -0.26 / self._height)
        axes.yaxis.set_label_coords(-0.5 / width, 0.5)
        return axes

    def charts(self, count: int) -> list[Axes]:
        """Line charts that share the row's width."""
        pitch = (WIDTH - 0.15) / count
        charts = [self.panel(i * pitch + MARGIN, pitch - MARGIN - 0.1) for i in range(count)]
        for chart in charts:
            chart.spines[["top", "right"]].set_visible(False)
        return charts

    def colour_bar(
        self,
        left: float,
        colours: ScalarMappable,
        label: str,
        whole: bool = False,
        exceeded: bool = False,
    ) -> None:
        """A bar beside the panel that ends at `left`.

        `whole` keeps its ticks to integers, and `exceeded` ends it in a point.
        """
        axes, ticks = self.panel(left + 0.1, 0.1), _ticks(self._height * 2)
        ticks.set_params(integer=whole)
        extend = "max" if exceeded else "neither"
        self._figure.colorbar(colours, cax=axes, ticks=ticks, label=label, extend=extend)
        axes.yaxis.set_label_coords(6.2, 0.5)

    def save(self, path: Path) -> None:
        height = self._top + self._height + 0.5
        self._figure.set_size_inches(WIDTH, height)
        for axes, (left, bottom, wide, high) in self._places.items():
            axes.set_position((left / WIDTH, 1 - bottom / height, wide / WIDTH, high / height))
        for baseline, line in self._headings:
            self._figure.text(MARGIN / WIDTH, 1 - baseline / height, line, weight="bold")
        canvas = FigureCanvasAgg(self._figure)
        canvas.draw()
        picture = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
        with replacing(path) as scratch:
            picture.convert("RGB").save(scratch, "PNG", compress_level=2)


@contextmanager
def drawing(path: Path) -> Iterator[Sheet]:
    """Yield a sheet, and save it as PNG. The user's matplotlib settings are kept out and intact."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        sheet = Sheet()
        yield sheet
        sheet.save(path)


def _ticks(room: float) -> MaxNLocator:
    return MaxNLocator(min(6, max(2, round(room))), steps=[1, 2, 2.5, 5, 10])

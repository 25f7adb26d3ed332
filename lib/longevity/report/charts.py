"""The chart block, and the style that every chart shares."""

import base64
import hashlib
import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from longevity.report.blocks import BLUE, MIME, Block
from longevity.report.fonts import FAMILIES, font_files

PHONE = 3.7  # inches: on a screen 375 pixels wide, 9-point text is then about 12 pixels
ORANGE, GREY, INK = "#d9822b", "#8b949c", "#22272b"


def palette(colour: str = BLUE) -> list[str]:
    """The house colour, a tint of it, orange and grey. They differ in lightness, so hue is not relied on."""
    tint = "#" + "".join(f"{round(int(colour[i : i + 2], 16) * 0.42 + 255 * 0.58):02x}" for i in (1, 3, 5))
    return [colour, tint, ORANGE, GREY]


@cache
def _settings() -> Any:
    from matplotlib import font_manager

    for file in font_files():
        font_manager.fontManager.addfont(file)
    return {
        "font.family": FAMILIES,
        "font.size": 9,
        "text.parse_math": False,
        "text.color": INK,
        "svg.hashsalt": "longevity",
        "svg.fonttype": "path",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.spines.left": False,
        "axes.edgecolor": GREY,
        "axes.labelcolor": INK,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.titley": 1.02,
        "axes.grid": True,
        "axes.grid.axis": "y",
        "axes.axisbelow": True,
        "axes.xmargin": 0.01,
        "grid.color": "#e3e6e9",
        "grid.linewidth": 0.6,
        "xtick.color": GREY,
        "xtick.labelcolor": INK,
        "ytick.labelcolor": INK,
        "ytick.major.size": 0,
        "legend.frameon": False,
        "lines.linewidth": 1.6,
    }


@contextmanager
def canvas(panels: int = 1, colour: str = BLUE, height: float = 2.45, rows: int = 1) -> Iterator[tuple[Any, list[Any]]]:
    """A page-wide figure and its panels. The foot is left free for the x label and a legend."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    with matplotlib.rc_context(_settings() | {"axes.prop_cycle": cycler(color=palette(colour))}):
        figure: Any = Figure((6.7, height))
        figure.phone_margins = 0.5, 0.12  # left and right, in inches
        margins = {
            "left": 0.075,
            "right": 0.985,
            "top": 1 - 0.26 / height,
            "bottom": 0.68 / height,
            "wspace": 0.27,
            "hspace": 0.62,
        }
        axes = list(figure.subplots(rows, panels, squeeze=False, gridspec_kw=margins).ravel())
        for panel in axes:
            panel.locator_params(nbins=7, steps=[1, 2, 5, 10])
            panel.yaxis.set_major_formatter(_tick_label)
        yield figure, axes
        _add_legend(figure, _entries(axes), len(_entries(axes)))


def _tick_label(value: float, _: object) -> str:
    return f"{round(value, 10) + 0.0:,.10g}".replace("-", "−")


def turn_sideways(panel: Any, names: Sequence[str]) -> None:
    """Sets a panel up for horizontal bars, with a row for each name from the top down."""
    panel.set_yticks(range(len(names)), names)
    panel.yaxis.set_major_formatter(lambda place, _: names[round(place)])
    panel.xaxis.set_major_formatter(_tick_label)
    panel.set(ylim=(len(names) - 0.4, -0.6))
    panel.grid(False, axis="y")
    panel.grid(True, axis="x")


def draw_fan(panel: Any, quantiles: pd.DataFrame, colour: str) -> None:
    """`quantiles` has a column for each of 0.05, 0.25, 0.5, 0.75 and 0.95."""
    for low, high, alpha, label in ((0.05, 0.95, 0.18, "90% range"), (0.25, 0.75, 0.3, "50% range")):
        panel.fill_between(
            quantiles.index, quantiles[low], quantiles[high], color=colour, alpha=alpha, linewidth=0, label=label
        )
    panel.plot(quantiles[0.5], color=colour, linestyle="--", linewidth=1.2, label="Median")


def heat_maps(maps: Sequence[tuple[str, str, pd.DataFrame]], limit: float, reverse: bool = False) -> Any:
    """A figure of heat maps, two to a row, each given as its title, the name of its x axis and its values by age.

    They share one colour scale, which is white at nil and runs from blue at −`limit` to orange at `limit`, or the
    other way with `reverse`.
    """
    from matplotlib.colors import LinearSegmentedColormap

    colours = LinearSegmentedColormap.from_list("diverging", [BLUE, "white", "#b35806"][:: -1 if reverse else 1])
    rows = (len(maps) + 1) // 2
    with canvas(min(len(maps), 2), height=2.8 + 2.3 * (rows - 1), rows=rows) as (figure, panels):
        for panel, (title, axis, frame) in zip(panels, maps, strict=False):
            frame = frame.reindex(columns=range(frame.columns.min(), frame.columns.max() + 1))
            extent = (frame.columns[0] - 0.5, frame.columns[-1] + 0.5, frame.index[0] - 0.5, frame.index[-1] + 0.5)
            image = panel.imshow(
                frame,
                colours,
                vmin=-limit,
                vmax=limit,
                extent=extent,
                origin="lower",
                aspect="auto",
                interpolation="nearest",
            )
            panel.set(title=title, xlabel=axis)
            panel.grid(False)
            panel.locator_params(nbins=5)
        for panel in panels[len(maps) :]:
            panel.set_visible(False)
        bar = figure.colorbar(image, ax=panels, fraction=0.03, pad=0.03, shrink=1 / rows, extend="both")
        bar.outline.set_visible(False)
    return figure


class Chart(Block):
    """A numbered figure in a report. Every `plot` method gives one.

    figure: the matplotlib figure.
    data: the values that it plots. Regression tests compare these, and not the picture.
    """

    for_phones = True  # whether to draw it a second time, narrow, for the HTML report

    def __init__(self, caption: str, figure: Any, data: pd.DataFrame, note: str = "") -> None:
        self.figure, self.data = figure, data
        values = _rounded(data)
        digest = f"{data.size:,} rounded values, SHA-256 {hashlib.sha256(values.encode()).hexdigest()[:16]}"
        super().__init__("chart", "\n".join(filter(None, [caption, digest, note])), caption=caption, note=note)
        if data.size <= 500:
            self.former = "\n".join(filter(None, [caption, values, note]))

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        drawing = _svg(self.figure)
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close(self.figure)  # or Jupyter would show it again, with no caption
        bundle = self._bundle(self.content | {"image": {"type": "image/svg+xml", "data": _encoded(drawing)}})
        if self.for_phones and hasattr(self.figure, "phone_margins"):
            with _for_a_phone(self.figure):
                bundle[MIME] = bundle[MIME] | {"narrow": _encoded(_svg(self.figure))}
        return bundle | {"image/svg+xml": drawing}


def _svg(figure: Any) -> str:
    import matplotlib

    svg = io.StringIO()
    with matplotlib.rc_context(_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the PDF export reports these
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return svg.getvalue()[svg.getvalue().index("<svg") :]


def _encoded(drawing: str) -> str:
    return base64.b64encode(drawing.encode()).decode()


@contextmanager
def _for_a_phone(figure: Any) -> Iterator[None]:
    """For the time being, a figure from `canvas` is narrow, with its panels stacked. Its text keeps its size."""
    size, places = figure.get_size_inches(), {axes: axes.get_position() for axes in figure.axes}
    panels = [axes for axes in figure.axes if axes.get_visible() and axes.get_label() != "<colorbar>"]
    bars = [axes for axes in figure.axes if axes.get_label() == "<colorbar>"]
    wide_legends, (left, right) = list(figure.legends), figure.phone_margins
    entries = _entries(panels)
    columns = len(entries) if sum(len(label) + 7 for label in entries) < 58 else 2
    foot, each = 0.2 * -(-len(entries) // max(columns, 1)), places[panels[0]].height * size[1]
    height, right = foot + len(panels) * (each + 0.72), right + 0.5 * len(bars)
    figure.set_size_inches(PHONE, height)
    for place, panel in enumerate(reversed(panels)):
        bottom = foot + 0.46 + place * (each + 0.72)
        panel.set_position((left / PHONE, bottom / height, 1 - (left + right) / PHONE, each / height))
    for bar in bars:
        bar.set_position((1 - 0.5 / PHONE, 0.3, 0.04, 0.4))
    figure.legends.clear()
    _add_legend(figure, entries, columns)
    try:
        yield
    finally:
        figure.legends[:] = wide_legends
        figure.set_size_inches(size)
        for axes, position in places.items():
            axes.set_position(position)


def _entries(panels: list[Any]) -> dict[str, Any]:
    return {label: handle for panel in panels for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)}


def _add_legend(figure: Any, entries: dict[str, Any], columns: int) -> None:
    import matplotlib

    if entries:
        with matplotlib.rc_context(_settings()):
            figure.legend(
                entries.values(), entries, loc="lower center", ncols=columns, borderaxespad=0, columnspacing=1.5
            )


def _rounded(data: pd.DataFrame) -> str:
    """Each column to four figures of its largest value."""
    lines = [" ".join(f"{key:.6g}" if isinstance(key, float) else str(key) for key in data.index)]
    for name, column in data.items():
        values = column.to_numpy(float)
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
        decimals = 3 - int(np.floor(np.log10(largest))) if largest else 0
        lines.append(f"{name}: " + " ".join(f"{value:.10g}" for value in values.round(decimals) + 0.0))
    return "\n".join(lines)

"""An IPython extension, loaded both when a notebook is stored and when it is tested.

It adds a description of its data to each matplotlib figure shown, since pictures differ between machines.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

PLOT = "text/vnd.longevity.plot"


def load_ipython_extension(shell: Any) -> None:
    import comm

    formatter = shell.display_formatter.mimebundle_formatter
    formatter.for_type_by_name("matplotlib.figure", "Figure", lambda figure: {PLOT: describe(figure)})
    # nbval knows nothing of widgets or of clearing. With neither, what a widget shows is an output like any other.
    comm.create_comm = comm.DummyComm
    shell.display_pub.clear_output = lambda wait=False: None

    def heed_semicolon(cell: Any) -> None:
        """IPython looks for a cell's final semicolon in its history, which nbval does not keep."""
        hook, source = shell.displayhook, shell.transform_cell(cell.raw_cell)
        hook.quiet = lambda: hook.semicolon_at_end_of_expression(source)

    shell.events.register("pre_run_cell", heed_semicolon)


def describe(figure: Any) -> str:
    """For each panel, its words and a digest of what it draws."""
    from matplotlib.axes import Axes

    lines = [text.get_text() for text in figure.texts]
    lines += [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    for place, panel in enumerate(figure.findobj(Axes), 1):
        drawn = [*panel.lines, *panel.collections, *panel.patches, *panel.images]
        series = [values for artist in drawn for values in _series(artist)]
        scales = [panel.get_xscale(), panel.get_yscale()]
        if "log" in scales:  # small values count for as much as large ones
            series += [np.log10(values[values > 0]) for values in series]
        digest = hashlib.sha256("\n".join(map(_rounded, series)).encode()).hexdigest()[:16]
        lines.append(f"Panel {place} ({', '.join(scales)}): data with SHA-256 {digest}")
        lines.append(" | ".join(filter(None, _words(panel))))
    return "\n".join(filter(None, lines))


def _words(panel: Any) -> Iterator[str]:
    from matplotlib.category import StrCategoryLocator
    from matplotlib.ticker import FixedLocator

    yield from (panel.get_title(side) for side in ("left", "center", "right"))
    for axis in (panel.xaxis, panel.yaxis):
        yield axis.get_label_text()
        if isinstance(axis.get_major_locator(), FixedLocator | StrCategoryLocator):  # other ticks depend on fonts
            yield from (label.get_text() for label in axis.get_ticklabels())
    legend = panel.get_legend()
    yield from (text.get_text() for text in [*panel.texts, *(legend.get_texts() if legend else [])])
    for table in panel.tables:
        yield from (cell.get_text().get_text() for cell in table.get_celld().values())


def _series(artist: Any) -> Iterator[np.ndarray]:
    """An artist's numbers: its x values, its y values, and any that set colour, size or direction."""
    from matplotlib.collections import Collection, QuadMesh
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.quiver import Quiver

    if hasattr(artist, "get_data_3d"):
        found = list(artist.get_data_3d())
    elif isinstance(artist, Line2D):
        found = list(np.transpose(artist.get_xydata()))
    elif isinstance(artist, Patch):
        found = list(artist.get_patch_transform().transform(artist.get_path().vertices).T)
    elif isinstance(artist, QuadMesh):
        found = [*np.transpose(artist.get_coordinates()), artist.get_array()]
    elif isinstance(artist, Quiver):
        found = [artist.X, artist.Y, artist.U, artist.V]
    elif isinstance(artist, Collection):
        corners = np.vstack([np.empty((0, 2)), *(path.vertices for path in artist.get_paths())])
        sizes = artist.get_sizes() if hasattr(artist, "get_sizes") else None
        found = [*corners.T, *np.transpose(artist.get_offsets()), artist.get_array(), sizes]
    else:
        found = [artist.get_array(), artist.get_extent()]
    for values in found:
        if values is not None:
            yield np.ma.filled(np.ma.asarray(values, float), np.nan).ravel()


def _rounded(values: np.ndarray) -> str:
    """To five figures of the range, so that the last digits, which differ between machines, do not count.

    >>> _rounded(np.array([0, 1.23455 + 1e-14])) == _rounded(np.array([-1e-16, 1.23455 - 1e-14]))
    True
    """
    finite = values[np.isfinite(values)]
    largest = np.abs(finite).max(initial=0)
    if not largest:
        return str((values + 0.0).tolist())
    size = max(np.ptp(finite), largest / 1000)
    decimals = 4 - int(np.floor(np.log10(size) + 1e-6))
    steps = (values * 10.0**decimals).round(4).round()  # twice, so that a value on a tie falls one way
    return f"{decimals} {(steps + 0.0).tolist()}"

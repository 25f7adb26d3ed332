"""Drawing one LaTeX formula as SVG outlines, with matplotlib's mathtext. Every format shows the same drawing."""

import logging
import re
from dataclasses import dataclass
from typing import Any

_EM = 92  # units of the drawing to one em of the text. mathtext draws at 100, and its font is small for its size
_MARGIN = 4

# LaTeX that mathtext knows by another name, or that only adjusts size and numbering.
_RESPELLINGS = {
    r"\\(displaystyle|textstyle|limits|nonumber|notag|[bB]igg?[lr]?)(?![a-zA-Z])|\\label\{[^{}]*\}": " ",
    r"\\([lg]e)(?![a-zA-Z])": r"\\\1q",
    r"\\lt(?![a-zA-Z])": "<",
    r"\\gt(?![a-zA-Z])": ">",
    r"\\implies(?![a-zA-Z])": r"\\Longrightarrow",
    r"\\iff(?![a-zA-Z])": r"\\Longleftrightarrow",
    r"\\bm(?![a-zA-Z])": r"\\boldsymbol",
    r"\\text(bf|it)\{(\w*)\}": r"\\math\1{\2}",
    r"\\[lr]vert(?![a-zA-Z])": "|",
    r"\\tfrac(?![a-zA-Z])": r"\\frac",
    r"\\frac\s*(\d)\s*(\d)": r"\\frac{\1}{\2}",
    r"\\(textrm|mbox)(?![a-zA-Z])": r"\\text",
    r"\\(math[a-z]+)\s+([a-zA-Z0-9])": r"\\\1{\2}",
    r"\\tag\{([^{}]*)\}": r"\\qquad\\text{(\1)}",
    r"\s+": " ",
}


@dataclass(frozen=True)
class Drawing:
    """A formula's outlines. Its sizes are in ems of the text around it; `depth` is how far it hangs below the line."""

    outlines: str
    width: float
    height: float
    depth: float

    def svg(self, room: float = 0) -> str:
        """The formula alone, or centred in a picture that is `room` ems wide."""
        own, height = self.width * _EM, self.height * _EM
        width = max(room * _EM, own)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
            f'viewBox="{(own - width) / 2:.0f} 0 {width:.0f} {height:.0f}">'
            f'<path fill="#22272b" d="{self.outlines}"/></svg>'
        )


def draw(latex: str, displayed: bool) -> Drawing:
    """Draws a formula as outlines. Raises ValueError, with the reason, if it cannot be typeset."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import TextToPath

    for spelling, known in _RESPELLINGS.items():
        latex = re.sub(spelling, known, latex)
    if displayed:
        latex = re.sub(r"\\frac(?![a-zA-Z])", _full_size_fraction, latex)
    log = logging.getLogger("matplotlib.mathtext")
    log.addFilter(_refuse_substitute)
    try:
        font = FontProperties(family="STIXGeneral", math_fontfamily="stix")
        vertices, codes = TextToPath().get_text_path(font, f"${latex.strip()}$", ismath=True)
    except ValueError as error:
        unknown = re.search(r"Unknown symbol: (\\\w+)", str(error))
        raise ValueError(f"{unknown[1]} is not supported" if unknown else "it could not be read") from None
    except LookupError:
        raise ValueError("the font for formulas lacks one of its characters") from None
    finally:
        log.removeFilter(_refuse_substitute)
    if not len(vertices):
        return Drawing("", 0.1, 0.1, 0)
    path = Path(vertices, codes)
    box = path.get_extents().padded(_MARGIN)
    commands = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
    steps = []
    for points, code in path.iter_segments(simplify=False):
        places = (f"{x - box.x0:.1f} {box.y1 - y:.1f}" for x, y in points.reshape(-1, 2))
        steps.append("Z" if code == Path.CLOSEPOLY else commands[code] + " ".join(places))
    return Drawing("".join(steps), *(round(float(size) / _EM, 3) for size in (box.width, box.height, -box.y0)))


def _full_size_fraction(found: re.Match[str]) -> str:
    """In a displayed formula, LaTeX sets a fraction at full size unless it is inside another part."""
    before = found.string[: found.start()]
    return r"\dfrac" if before.count("{") == before.count("}") else found[0]


def _refuse_substitute(record: Any) -> bool:
    """A log filter that raises an error. Otherwise mathtext would draw a dummy symbol for a character that it lacks."""
    if record.levelno >= logging.WARNING:
        raise LookupError(record.getMessage())
    return True

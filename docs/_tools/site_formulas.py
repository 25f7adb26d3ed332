"""A Sphinx extension that draws formulas with the pack's own typesetter, so that they show without the web."""

import html

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from longevity.report.mathtext import draw


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("drawn", (_visit_formula, None), (_visit_formula, None))


def _visit_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    displayed = isinstance(node, nodes.math_block)
    drawing = draw(node.astext(), displayed)
    size = f"width:{drawing.width}em;height:{drawing.height}em;vertical-align:{-drawing.depth}em"
    label = html.escape(node.astext())
    picture = f'<span class="formula" role="img" aria-label="{label}" style="{size}">{drawing.svg()}</span>'
    writer.body.append(f'<p class="displayed-formula">{picture}</p>' if displayed else picture)
    raise nodes.SkipNode

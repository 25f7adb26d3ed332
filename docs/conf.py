"""The settings with which Sphinx builds the manual as a site. The site asks nothing of the network."""

import sys
from pathlib import Path

from longevity import __version__

sys.path.insert(0, str(Path(__file__).resolve().parent / "_tools"))

project = "longevity"
release = __version__
extensions = ["myst_nb", "site_pages", "site_gallery", "site_formulas"]
exclude_patterns = ["_build", "_tools", "jupyter_execute"]  # MyST-NB puts the notebooks' pictures in the last

myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so that "$5 or $10" is no formula
nb_execution_mode = "off"  # the gallery shows the stored outputs, which the tests check
smartquotes = False  # it would turn the two hyphens of a flag into a dash

html_theme = "furo"
html_title = f"longevity {release}"
html_static_path = ["_tools/static"]
html_css_files = ["site.css"]
html_math_renderer = "drawn"
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_show_search_summary = False  # a browser cannot fetch the summaries of a site that is opened from a folder

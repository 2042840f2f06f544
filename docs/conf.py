"""The manual as a site that works offline: sphinx-build -W docs build/site."""

import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from snls_cli import __version__
from snls_cli.report.document.page import math_element

project = "snls"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # a notebook is committed with its output, and a test runs it
default_role = "literal"  # docstrings mark code as Markdown does
autodoc_typehints = "none"  # the docstrings say it in words
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_attr_annotations = False
smartquotes = False  # it would turn the two hyphens of an option into a dash
html_theme = "furo"
html_title = f"snls {release}"
html_math_renderer = "mathml"  # browsers typeset it themselves, with no script to fetch
html_sourcelink_suffix = ""  # so that the source of the notebook is a notebook
html_show_copyright = False
html_static_path = ["style.css"]
html_css_files = ["style.css"]


def write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    # A table cannot hold a plain bar, and the browser would stretch the long forms unevenly.
    latex = re.sub(r"\\[lr]vert", "|", re.sub(r"\\[lr]Vert", r"\\|", node.astext()))
    writer.body.append(math_element(latex, is_display=isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))

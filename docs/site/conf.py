"""Sphinx's settings. They apply to the sources that ``build.py`` gathers, so run that."""

import re

from numpy.typing import ArrayLike
from pygments.lexers.special import TextLexer
from sphinx.util.typing import stringify_annotation

import lilienrao

project = "lilienrao"
release = lilienrao.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]

# Quotation marks and dashes stay as they were typed, since `--flag` is not a dash.
smartquotes = False
myst_heading_anchors = 6

autosummary_generate = False
autodoc_default_options = {"members": True, "inherited-members": "BaseException"}
autodoc_member_order = "groupwise"
# Methods and properties follow their class in full, so numpydoc need not list them too.
numpydoc_show_class_members = False
add_module_names = False
python_maximum_signature_line_length = 88
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"lilienrao {release}"
html_css_files = ["manual.css"]
html_static_path = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_domain_indices = False

# Our aliases for arrays, whether Sphinx finds them by name or written out in full.
ARRAY = re.compile(
    r"\b(Floats|Ints|Bools)\b|[~\w.]*ndarray\[tuple\[[^]]*\], [~\w.]*dtype\[[^]]*\]\]"
)


def shorten_types(app, kind, name, thing, options, *signature):
    """The parameters and the return type, without NumPy's types spelt out over several lines."""
    array_like = stringify_annotation(ArrayLike, "smart")
    return tuple(
        part and ARRAY.sub("ndarray", part.replace(array_like, "ArrayLike")) for part in signature
    )


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("autodoc-process-signature", shorten_types)

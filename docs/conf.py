"""Sphinx's settings: sphinx-build -W docs build/site"""

import re
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike
from sphinx.util.typing import stringify_annotation

from hevcommon import __version__

DOCS = Path(__file__).parent
PACKAGES = ("cycles", "hevenv", "baselines", "agents", "hevbench")

project, release, copyright = "hevenv", __version__, "2026 The hevenv authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, highlight_language = "furo", f"hevenv {release}", "none"
myst_heading_anchors, smartquotes = 3, False
myst_fence_as_directive = ["math"]  # GitHub typesets the same fences
autodoc_member_order, autodoc_typehints_format = "bysource", "short"
python_maximum_signature_line_length = 70
napoleon_custom_sections = [("Attributes", "params_style")]  # of which several may share a text
autodoc_inherit_docstrings = False
napoleon_use_param = napoleon_use_keyword = False  # which garble a text that arguments share
html_static_path, html_css_files = ["static"], ["site.css"]
toc_object_entries_show_parents = "hide"


def _signatures(package: str) -> str:
    module, lines = import_module(package), []
    for name in module.__all__:
        export = getattr(module, name)
        if isinstance(export, type) and (name != "InputError" or package == PACKAGES[0]):
            lines += [f".. autoclass:: {package}.{name}", "   :members:", ""]
        elif callable(export) and not isinstance(export, type):
            lines += [f".. autofunction:: {package}.{name}", ""]
    return "\n".join(["```{eval-rst}", *lines, "```", "", ""])


def _linked_to_signatures(section: str, package: str) -> str:
    """Each name in the summary's first column becomes a link. A constant has no signature."""
    module = import_module(package)

    def link(code: re.Match[str]) -> str:
        owner = PACKAGES[0] if code[1] == "InputError" else package
        has_signature = callable(getattr(module, code[1]))
        return f"{{py:obj}}`~{owner}.{code[1]}`" if has_signature else code[0]

    return re.sub(r"(?m)^\| `.*? \|", lambda cell: re.sub(r"`(\w+)`", link, cell[0]), section)


def _with_indexed_arguments(text: str) -> str:
    """A main entry in the index puts an argument's definition first among the search's results."""
    table = re.search(r"(?m)^\| Argument .*\n(\|.*\n)+", text)
    assert table
    names = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\|(.*?)\|", table[0])))
    entries = ", ".join(f"!{name}" for name in names)
    return text.replace(table[0], f"```{{index}} {entries}\n```\n\n{table[0]}")


def _as_a_site(_app: Any, page: str, source: list[str]) -> None:
    """The pages are written to be read in the repository too."""
    text = source[0].replace("](../README.md", "](index.md")
    if page == "index":
        readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
        text = re.sub(r"\]\((docs/)?", lambda link: "](" if link[1] else "](../", readme) + text
    if page == "contributing":
        text = (DOCS.parent / "CONTRIBUTING.md").read_text("utf-8").replace("](docs/", "](")
    if page == "api":
        for package in PACKAGES:
            section = re.search(rf"^## {package}\n.*?(?=^## |\Z)", text, re.S | re.M)
            assert section
            summary = _linked_to_signatures(section[0], package)
            text = text.replace(section[0], f"{summary}\n{_signatures(package)}")
    if page == "environments":
        text = _with_indexed_arguments(text)
    source[0] = text.replace("../CONTRIBUTING.md", "contributing.md")


def _is_internal(_app: Any, _what: str, _name: str, member: Any, *_: Any) -> bool | None:
    return (member.__doc__ or "").startswith("Internal") or None


def _as_rst(_app: Any, _what: str, _name: str, _of: Any, _how: Any, lines: list[str]) -> None:
    """Docstrings are written for ``help``, with Markdown headings and wrapped lists of names."""
    text = re.sub(r"(?m)^## (.*)", r".. rubric:: \1\n", "\n".join(lines)).replace("|", r"\|")
    while (joined := re.sub(r"(?m)^( +(?:\w+, )*\w+,)\n +", r"\1 ", text)) != text:
        text = joined
    lines[:] = text.split("\n")


def _with_short_types(*event: Any) -> tuple[str, str] | None:
    """NumPy's ``ArrayLike`` is a union of seven lines, and Sphinx cannot parse ``<factory>``."""
    spelt = stringify_annotation(ArrayLike, "smart")
    signature, result = (
        (each or "").replace(spelt, "ArrayLike").replace("<factory>", "...") for each in event[-2:]
    )
    return (signature, result) if signature != (event[-2] or "") else None


def setup(app: Any) -> None:
    sys.path.insert(0, str(DOCS.parent))  # scripts/ is not installed
    from scripts.environment_pages import write_pages

    app.connect("builder-inited", lambda _: write_pages(DOCS))
    app.connect("source-read", _as_a_site)
    app.connect("autodoc-process-signature", _with_short_types)
    app.connect("autodoc-skip-member", _is_internal)
    app.connect("autodoc-process-docstring", _as_rst, priority=400)  # before Napoleon

"""The manual as a site that needs no network, built from pages that are plain Markdown."""

import inspect
import pkgutil
import re
import shutil
from pathlib import Path
from types import ModuleType

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import simkm
from simkm.core.settings import Settings

project = html_title = "simkm"
copyright = "2026, the simkm developers"
release = simkm.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
smartquotes = False  # Quoted values and flags are meant to be copied.
toc_object_entries_show_parents = "hide"

autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False

templates_path = ["_templates"]
html_theme = "pydata_sphinx_theme"
html_theme_options = {
    "navbar_center": [],
    "navigation_depth": 2,
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
}
html_sidebars = {"**": ["contents"]}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_show_sourcelink = False

# Classes that users receive but never need to import.
RETURNED = [
    "simkm.calibration.Calibration",
    "simkm.estimators.curves.kaplan_meier.MeanEstimate",
    "simkm.estimators.tails.adaptive_tail.Trajectories",
    "simkm.estimators.tails.tail_scan.TailTestResult",
]


def paths_in(module: ModuleType) -> list[str]:
    members = (x for x in module.__all__ if not inspect.ismodule(getattr(module, x)))
    return [f"{module.__name__}.{name}" for name in members]


MODULES = [simkm, *filter(inspect.ismodule, (getattr(simkm, x) for x in simkm.__all__))]
LISTS = {module.__name__: paths_in(module) for module in MODULES} | {"Other results": RETURNED}
PATHS = {path.rpartition(".")[2]: path for paths in LISTS.values() for path in paths}
CLASSES = {name: path for name, path in PATHS.items() if name[0].isupper()}


def write_reference(app: Sphinx, _: object) -> None:
    """Write a page for each public name into docs/api, and one that lists each module's."""
    folder = Path(app.srcdir, "api")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for number, (title, paths) in enumerate(LISTS.items()):
        summary = "".join(f"   ~{path}\n" for path in paths)
        entries = "".join(f"   {path}\n" for path in paths)
        body = f".. autosummary::\n   :signatures: none\n\n{summary}\n"
        write_page(
            folder / f"list_{number}.rst", title, f"{body}.. toctree::\n   :hidden:\n\n{entries}"
        )
        for path in paths:
            write_page(folder / f"{path}.rst", path.rpartition(".")[2], directive_for(path))


def directive_for(path: str) -> str:
    value = pkgutil.resolve_name(path)
    if inspect.isfunction(value):
        return f".. autofunction:: {path}\n"
    members = "   :members:\n   :inherited-members: tuple\n"
    if issubclass(value, Settings | simkm.Study):
        kind = getattr(value, "kind", "")
        in_a_study = f"In a study file this is ``kind: {kind}``.\n\n" if kind else ""
        return f"{in_a_study}.. autoclass:: {path}\n{members}"
    # Nobody constructs a result, so its signature is hidden and its fields are listed instead.
    listed = "Attributes\n" in value.__doc__
    return f".. autoclass:: {path}()\n{members}" + ("" if listed else "   :undoc-members:\n")


def write_page(file: Path, title: str, body: str) -> None:
    file.write_text(f"{title}\n{'=' * len(title)}\n\n{body}", encoding="utf-8")


def add_contents(_: Sphinx, page: str, source: list[str]) -> None:
    """Make the site's navigation from the headings and tables of the index."""
    if page == "index":
        for section in source[0].split("\n## ")[1:]:
            caption = section.partition("\n")[0]
            entries = "\n".join(re.findall(r"^\| \[.*?\]\((\w+)\.md\)", section, re.MULTILINE))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"
    elif page == "interface":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\napi/list_*\n```\n"


def link_names(_: Sphinx, tree: nodes.document) -> None:
    """Link code such as `simkm.run` or `Weibull`, and the classes that functions return."""
    for text in list(tree.findall(nodes.Text)):
        node = text.parent if isinstance(text.parent, nodes.literal) else text
        is_name = node is not text or isinstance(text.parent, nodes.term)
        path = CLASSES.get(text, text.partition("(")[0])
        if is_name and path.startswith("simkm.") and not isinstance(node.parent, pending_xref):
            link = pending_xref(refdomain="py", reftype="obj", reftarget=path)
            node.parent.replace(node, link)
            link.append(node)


def write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers set MathML themselves, where MathJax would be fetched from the network."""
    spaced = re.sub(r"\\(log|exp)\b", r"\\,\g<0>\\,", node.astext())  # As TeX spaces them.
    writer.body.append(tex2mathml(spaced, as_block=isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("config-inited", write_reference)
    app.connect("source-read", add_contents)
    app.connect("doctree-read", link_names)

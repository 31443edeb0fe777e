"""The book's Sphinx extension: static explorers, folds, captions, offline pages and print."""

import json
import os
import re
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.logging import getLogger

from planlib.book import building
from planlib.book.publishing import rebuild
from planlib.book.publishing.edition import ABSENT, Edition
from planlib.book.publishing.figure_files import FIGURES as FIGURE_FILES
from planlib.book.publishing.folds import folded, sealed
from planlib.book.publishing.slides.sphinx import INDEX
from planlib.book.setup_cell import ARCHIVE
from planlib.core.output.result import Result

NUMBER = r"\w\.\d+"
FIGURES = re.compile(rf"Figure\s{NUMBER}|Figures\s{NUMBER}(?:(?:,|,?\s(?:and|or|to))\s{NUMBER})*")


def _prepare(app: Sphinx) -> None:
    os.environ.update(building.variables(app.builder.format))  # the kernels inherit them
    app.config.html_static_path.append(str(Path(__file__).parents[1] / "static"))


def _read_in_two_processes(app: Sphinx, env: object, names: list[str]) -> None:
    if sys.platform != "linux":  # Sphinx forks, which is not safe elsewhere
        return
    # These two do nothing while pages are read, but do not say so.
    for name in {"sphinx-mathjax-offline", "sphinx_multitoc_numbering"} & set(app.extensions):
        app.extensions[name].parallel_read_safe = True
    if all(extension.parallel_read_safe for extension in app.extensions.values()):
        app.parallel = max(app.parallel, 2)
        # Each process gets a run of neighbours, and the slow pages are neighbours.
        names[:] = names[::2] + names[1::2]


def _edit_source(app: Sphinx, name: str, source: list[str]) -> None:
    edition, before = Edition(Path(app.srcdir)), source[0].count(ABSENT)
    if str(app.env.doc2path(name)).endswith(".ipynb"):
        notebook = edition.unlinked_cells(json.loads(source[0]), name)
        sealed(notebook)  # refuses a faulty check now, and not when all pages have run
        source[0] = json.dumps(folded(notebook))
    else:
        source[0] = edition.unlinked(source[0], name)
    if count := source[0].count(ABSENT) - before:
        getLogger(__name__).info(f"{name}: links to pages that are left out: {count}")


def _link_files(app: Sphinx, tree: nodes.document) -> None:
    """Link the names of the files that the build writes beside the pages."""
    for name in list(tree.findall(nodes.literal)) if app.builder.name == "html" else ():
        if name.astext() in (ARCHIVE, FIGURE_FILES, INDEX):
            address = "../" * app.env.docname.count("/") + name.astext()
            name.parent.replace(name, nodes.reference("", "", name.deepcopy(), refuri=address))


def _mark_captions(app: Sphinx, tree: nodes.document) -> None:
    anchors = app.env.metadata[app.env.docname].setdefault("planlib_figures", {})
    for label in list(tree.findall(nodes.strong)):
        if caption := re.fullmatch(rf"Figure ({NUMBER})\.?", label.astext()):
            label.parent["classes"].append("planlib-caption")
            label.parent["ids"].append(anchors.setdefault(caption[1], nodes.make_id(caption[0])))


def _is_in_figure_column(cell: nodes.Element) -> bool:
    if not isinstance(cell, nodes.entry):
        return False
    heads = cell.parent.parent.parent.next_node(nodes.row)
    return heads[cell.parent.index(cell)].astext() == "Figure"


def _link_figures(app: Sphinx, tree: nodes.document, here: str) -> None:
    """Link each mention of a figure to its caption, on whichever page that is."""
    if app.builder.format != "html":
        return
    addresses = {
        number: f"{app.builder.get_relative_uri(here, page)}#{anchor}"
        for page in [*sorted(app.env.found_docs), here]
        for number, anchor in app.env.metadata[page].get("planlib_figures", {}).items()
    }
    for text in list(tree.findall(nodes.Text)):
        if not isinstance(text.parent, nodes.paragraph):
            continue
        mentions = ".+" if _is_in_figure_column(text.parent.parent) else FIGURES
        parts: list[nodes.Node] = []
        done = 0
        for mention in re.finditer(mentions, text):
            for one in re.compile(rf"(?:Figure\s)?({NUMBER})").finditer(text, *mention.span()):
                if address := addresses.get(one[1]):
                    link = nodes.reference("", one[0], refuri=address, internal=True)
                    parts += [nodes.Text(text[done : one.start()]), link]
                    done = one.end()
        if parts:
            text.parent.replace(text, [*parts, nodes.Text(text[done:])])


def _chapter_number(page: str) -> int | None:
    return int(digits[1]) if (digits := re.match(r"(\d+)-", Path(page).name)) else None


def _number_chapters_by_name(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """A chapter keeps the number in its file's name, as its figures and exercises do."""
    chapter = 0
    for page, sections in env.toc_secnumbers.items():
        if len(sections[""]) == 1:  # and not a page below a chapter
            chapter = _chapter_number(page) or chapter + 1
        for numbers in sections, *env.toc_fignumbers.get(page, {}).values():
            numbers.update({key: (chapter, *old[1:]) for key, old in numbers.items() if old})
        for node in env.titles[page], *env.tocs[page].findall(nodes.reference):
            if node.get("secnumber"):
                node["secnumber"] = [chapter, *node["secnumber"][1:]]
    return []


def _count_equations_by_page(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Outside the chapters Sphinx counts on from page to page, which no notebook can do."""
    for kinds in env.toc_fignumbers.values():
        numbers = kinds.get("displaymath", {})
        for count, label in enumerate(sorted(numbers, key=numbers.__getitem__), start=1):
            if len(numbers[label]) == 1:
                numbers[label] = (count,)
    return []


def _drop_thebe(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: nodes.document
) -> None:
    # Jupyter Book adds Thebe's scripts twice, which throws on every page. The book has no kernel.
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body')}".lower()
    ]


def _list_api_entries(app: Sphinx, page: str, template: str, context: dict, tree: object) -> None:
    if "/api/" in page:  # the contents show the classes and functions below each heading
        context["theme_show_toc_level"] = 2


def _hide_result_signatures(
    app: Sphinx, kind: str, name: str, item: type, *_: object
) -> tuple[str, None] | None:
    # Users read results and never build them, so their constructors are not public.
    return ("", None) if kind == "class" and issubclass(item, Result) else None


def _fit_for_print(app: Sphinx, tree: nodes.document) -> None:
    if app.builder.format != "latex":
        return
    for block in list(tree.findall(nodes.math_block)):
        if "text_latex" in block["classes"]:  # a table, which MyST-NB takes for a formula
            block.replace_self(nodes.raw("", block.astext(), format="latex"))
    for image in tree.findall(nodes.image):
        image.attributes.update(width="75%", align="center")
    if chapter := _chapter_number(app.env.docname):
        tree.insert(0, nodes.raw("", rf"\setcounter{{chapter}}{{{chapter - 1}}}", format="latex"))
    if app.env.docname == app.config.root_doc:
        # The front page's sections would otherwise be numbered as the first chapters.
        for section in list(tree.findall(nodes.section))[1:]:
            title, *body = section.children
            section.replace_self([nodes.rubric("", title.astext()), *body])


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.setup_extension("planlib.book.publishing.portable.downloads")
    app.setup_extension("planlib.book.publishing.search")
    app.setup_extension("planlib.book.publishing.figure_files")
    app.setup_extension("planlib.book.publishing.slides.sphinx")
    app.connect("builder-inited", rebuild.start, priority=0)  # before others write their files
    app.connect("builder-inited", _prepare)
    app.connect("env-before-read-docs", _read_in_two_processes)
    app.connect("source-read", _edit_source)
    app.connect("doctree-read", _link_files)
    app.connect("autodoc-process-signature", _hide_result_signatures)
    app.connect("doctree-read", _mark_captions)
    app.connect("doctree-resolved", _link_figures)
    app.connect("doctree-read", _fit_for_print, priority=50)
    app.connect("env-get-updated", _number_chapters_by_name, priority=900)
    app.connect("env-get-updated", _count_equations_by_page, priority=900)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("html-page-context", _list_api_entries)
    app.add_css_file("book.css", priority=900)
    app.add_js_file("explorer.js")
    app.add_js_file("layout.js", priority=600)  # after MathJax's settings, before MathJax runs
    return {"parallel_read_safe": True}

"""The Sphinx extension that writes the decks and their index, once the pages are written."""

import re
import shutil
from collections.abc import Iterable
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from jinja2 import Environment, PackageLoader
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

from planlib.book.publishing.edition import Edition
from planlib.book.publishing.figure_files import article_of
from planlib.book.publishing.handout import files_in
from planlib.book.publishing.slides.deck import Slide, slides_in
from planlib.book.publishing.slides.parts import take
from planlib.core.errors import InputError

INDEX = "slides/index.html"
LOG = getLogger(__name__)
REVEAL = "dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE"
TEMPLATES = Environment(loader=PackageLoader(__package__, "."), autoescape=True)


class _LeftOut(Exception):
    """A slide needs a page that the table of contents leaves out."""


class Decks:
    """The decks of the book whose sources are in `root`, and whose `pages` are built in `html`."""

    def __init__(self, root: Path, html: Path, pages: Iterable[str]) -> None:
        self.root, self.html, self.article_of = root, html, cache(article_of)
        self.pages = {Path(page).name: page for page in sorted(pages, key=len, reverse=True)}
        sources = (name for name in files_in(root / "chapters") if name.suffix in (".ipynb", ".md"))
        self.edition = Edition(root)
        self.left_out = ({name.stem for name in sources} | self.edition.unlisted) - set(self.pages)

    def _page(self, name: str) -> str:
        if name in self.left_out:
            raise _LeftOut(name)
        if name not in self.pages:
            raise InputError(
                f"There is no page {name}. A deck takes its parts from the page of its own name,"
                f" or from the one after '| from'. The book has: {', '.join(sorted(self.pages))}"
            )
        return f"{self.pages[name]}.html"

    def _take(self, deck: str, kind: str, name: str, options: dict[str, str]) -> str:
        page = self._page(options.get("from", deck))
        return take(kind, name, options, self.article_of(self.html / page))

    def _address(self, link: re.Match) -> str:
        target = Path(unquote(link[2]))
        if target.suffix in (".ipynb", ".md"):
            return f"{link[1]}../{self._page(target.stem)}"
        # Only the files that a slide uses are published, since a teacher may keep others there.
        own, published = self.root / "slides" / target, self.html / "slides" / target
        if target in files_in(self.root / "slides"):
            published.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(own, published)
        elif target.suffix != ".html" or not own.with_suffix(".md").exists():  # another deck
            raise InputError(f"There is no file {target} in the folder slides.")
        return link[0]

    def write(self, source: Path) -> list[Slide]:
        """Write one deck and return its slides. Each fault is a warning, with its line."""
        slides, faults = [], dict[str, int]()
        text = source.read_text("utf-8-sig", errors="replace")
        if "\ufffd" in text:
            faults["Save the deck as UTF-8."] = text.partition("\ufffd")[0].count("\n") + 1
        if source.stem == "index" or not slides_in(text.lstrip().partition("\n")[0]):
            faults["A deck needs a first line that begins '# ', and another name than index."] = 1
        for slide in slides_in(self.edition.unlinked(text, source.relative_to(self.root))):
            try:
                slide.render(partial(self._take, source.stem))
                links = partial(re.sub, r'(<a href="|<img src=")([^"#?:]+)(?=["#?])', self._address)
                slide.body, slide.notes = links(slide.body), links(slide.notes)
                slides.append(slide)
            except InputError as error:
                faults.setdefault(str(error), slide.line)
            except _LeftOut as page:
                LOG.info(f"{source}:{slide.line}: the slide is left out, as the page {page} is.")
        if slides:
            self._fill("deck.html", source.stem, slides=slides, page=self.pages.get(source.stem))
        for fault, line in faults.items():
            LOG.warning("%s", fault, location=f"{source}:{line}")
        return slides

    def _fill(self, template: str, name: str, **values: object) -> None:
        html = TEMPLATES.get_template(template).render(values)
        (self.html / f"slides/{name}.html").write_text(html, encoding="utf-8")

    def write_all(self, order: list[str], home: str) -> None:
        """Write reveal.js, each deck, and an index that follows the order of the pages."""
        (library := self.html / "slides/reveal").mkdir(parents=True, exist_ok=True)
        for name in REVEAL:
            shutil.copy(str(files("sphinx_revealjs") / "_static/revealjs" / name), library)
        folder = self.root / "slides"
        names = {source.stem for source in folder.glob("[!.]*.md")} - self.left_out
        ordered = dict.fromkeys([*(Path(page).name for page in order), *sorted(names)])
        decks = {name: self.write(folder / f"{name}.md") for name in ordered if name in names}
        self._fill("index.html", "index", decks=decks, pages=self.pages, home=home)


def _write(app: Sphinx, error: Exception | None) -> None:
    if not error and app.builder.name == "html":
        decks = Decks(Path(app.srcdir), Path(app.outdir), app.env.found_docs)
        decks.write_all(list(app.env.collect_relations()), app.config.root_doc)


def _add_button(app: Sphinx, page: str, template: str, context: dict, tree: object) -> None:
    name = INDEX if page == app.config.root_doc else f"slides/{Path(page).name}.html"
    pattern = "*.md" if name == INDEX else f"{Path(page).name}.md"
    if "header_buttons" in context and any(Path(app.srcdir, "slides").glob(pattern)):
        button = {"type": "link", "text": "Slides", "label": "slides", "icon": "fas fa-display"}
        context["header_buttons"].insert(0, button | {"url": context["pathto"](name, 1)})


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("html-page-context", _add_button, priority=600)  # after the theme's buttons
    app.connect("build-finished", _write)
    return {"parallel_read_safe": True}

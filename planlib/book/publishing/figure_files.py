"""The Sphinx extension that writes each numbered figure as an SVG file, and all as one zip."""

import re
from base64 import b64decode
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from bs4 import BeautifulSoup, SoupStrainer, Tag
from docutils import nodes
from sphinx.application import Sphinx

FIGURES = "figures.zip"


def article_of(page: Path) -> Tag:
    """A built page without the theme around it, and without the colours of code, for speed."""
    html = re.sub(r'<span class="\w{1,2}">([^<]*)</span>', r"\1", page.read_text("utf-8"))
    return BeautifulSoup(html, "html.parser", parse_only=SoupStrainer("article"))


def figures_in(article: Tag) -> dict[str, Tag]:
    """The picture above each caption, by its number. An explorer's shows its starting setting."""
    return {
        caption.select("strong")[0].text.removeprefix("Figure ").rstrip("."): picture
        for caption in article.select("p.planlib-caption")
        for above in caption.find_previous_siblings(limit=1)
        for picture in above.select("img.planlib-figure")
    }


def svg_of(picture: Tag) -> bytes:
    """The file that a picture holds in its address."""
    return b64decode(str(picture["src"]).partition(",")[2])


def _link(app: Sphinx, tree: nodes.document, page: str) -> None:
    if app.builder.name != "html":
        return
    for number, anchor in app.env.metadata[page].get("planlib_figures", {}).items():
        caption = next(each for each in tree.findall(nodes.Element) if anchor in each["ids"])
        above = caption.previous_sibling()
        if above and 'class="planlib-figure"' in above.astext():
            # book.css writes the link's text, which is then no part of the prose or of the search.
            address = f"{'../' * page.count('/')}figures/{anchor}.svg"
            link = f'<a class="planlib-file" href="{address}" download'
            link += f' aria-label="Figure {number} as an SVG file"></a>'
            caption += nodes.raw("", link, format="html")


def _write(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    files = {}
    for page in sorted(app.env.found_docs):
        if anchors := app.env.metadata[page].get("planlib_figures"):
            for number, picture in figures_in(article_of(Path(app.outdir, f"{page}.html"))).items():
                files[f"figures/{anchors[number]}.svg"] = svg_of(picture)
    Path(app.outdir, "figures").mkdir(exist_ok=True)
    with ZipFile(Path(app.outdir, FIGURES), "w", ZIP_DEFLATED) as archive:
        for name, svg in files.items():
            Path(app.outdir, name).write_bytes(svg)
            archive.writestr(name, svg)


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("doctree-resolved", _link)
    app.connect("build-finished", _write)
    return {"parallel_read_safe": True}

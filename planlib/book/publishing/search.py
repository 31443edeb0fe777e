"""The Sphinx extension for search with excerpts, and for links that land on their target."""

import json
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

ARTICLE = re.compile(r'<article class="bd-article">(.*)</article>', re.DOTALL)
# Pictures, explorers' frames and the colours of code are most of a page's size.
BULK = re.compile(
    r'<(script|style)\b.*?</\1>|<img\b[^>]*>|<span class="\w{1,3}">([^<]*)</span>', re.DOTALL
)


def _write_text(app: Sphinx, error: Exception | None) -> None:
    """Write every page's text for search.js. From file:// a page can load only a script."""
    if error or app.builder.name != "html":
        return
    pages = {}
    for name in sorted(app.env.found_docs):
        if article := ARTICLE.search(Path(app.outdir, f"{name}.html").read_text("utf-8")):
            pages[f"{name}.html"] = BULK.sub(r"\2", article[1])
    Path(app.outdir, "searchtext.js").write_text(f"planlibPages = {json.dumps(pages)};", "utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("build-finished", _write_text)
    app.add_css_file("search.css", priority=900)
    # Deferred scripts run in order, so these see the formulas before MathJax replaces them.
    for name in "words.js", "landing.js", "search.js":
        app.add_js_file(name, priority=400, loading_method="defer")
    return {"parallel_read_safe": True}

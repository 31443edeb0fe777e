"""A teacher's own edition: the pages that `_toc.yml` leaves out, and the links to them."""

import posixpath
import re
from pathlib import Path, PurePosixPath

from planlib.book.publishing.folds import Notebook

# A link to one of these pages is no typing error, even when the page's file has been deleted.
PAGES = """
index primer 01-plant-budgets 02-robust-planning 03-lot-sizing 04-service-levels scenarios
decision-rules open-questions game comparison case-study your-own-data glossary ledger notation api
budget robust lotsize service recourse data book core inputs input-files forecasts backtest
performance teaching lectures own-edition contributing references
"""
ABSENT = "(not in this edition)"
_ENTRY = re.compile(r"""\b(?:root|file|glob):\s*["']?(?:\./)?([^"',}\n]*[^"',}\s])""")
_LINK = re.compile(r"(?<!!)\[([^][]*)\]\(([^):#\s]+\.(?:ipynb|md))(?:#[^)]*)?\)")


def is_page(name: PurePosixPath | Path) -> bool:
    """Whether a file can be a page. Text among the samples is data."""
    return name.suffix == ".ipynb" or (name.suffix == ".md" and "samples" not in name.parts)


class Edition:
    """The book in the folder `root`. Paths are relative to it, as in `chapters/primer.ipynb`."""

    def __init__(self, root: Path) -> None:
        self.root = root
        # Read without PyYAML, which `planlib copy` does not need otherwise.
        contents = (root / "_toc.yml").read_text("utf-8-sig", errors="replace")
        entries = _ENTRY.findall(re.sub(r"#.*", "", contents))
        self._listed = [re.sub(r"\.(ipynb|md)$", "", entry) for entry in entries]
        self.unlisted = set(PAGES.split()) - {PurePosixPath(entry).name for entry in self._listed}

    def leaves_out(self, name: str | Path) -> bool:
        """Whether this is a page, here or deleted, that the table of contents does not have."""
        page = PurePosixPath(Path(name).as_posix())
        if not is_page(page) or any(map(page.with_suffix("").match, self._listed)):
            return False
        is_known = page.stem in self.unlisted or (self.root / page).exists()
        return is_known and page.is_relative_to("chapters")

    def unlinked(self, text: str, page: str | Path) -> str:
        """A page's Markdown, with words in place of each link to a page that is left out."""

        def words(link: re.Match[str]) -> str:
            target = posixpath.normpath((Path(page).parent / link[2]).as_posix())
            left_out = self.leaves_out(target)
            return f"{link[1] or Path(target).stem} {ABSENT}" if left_out else link[0]

        return _LINK.sub(words, text)

    def unlinked_cells(self, notebook: Notebook, page: str | Path) -> Notebook:
        """The same for a notebook."""
        cells = [
            cell | {"source": self.unlinked("".join(cell["source"]), page)}
            if cell["cell_type"] == "markdown"
            else cell
            for cell in notebook["cells"]
        ]
        return notebook | {"cells": cells}

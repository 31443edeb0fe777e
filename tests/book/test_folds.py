import pytest
from bs4 import BeautifulSoup

from planlib import InputError
from planlib.book.publishing.folds import ANSWER, blanked, folded, markdown


def page(*content):
    cells = [markdown(text, "") | {"metadata": {"tags": tags}} for text, *tags in content]
    html = " ".join(cell["source"] for cell in folded({"cells": cells})["cells"])
    assert html.count("<details") == html.count("</details>")
    folds = BeautifulSoup(html, "html.parser").select("details")
    return [(fold["class"][0], fold.summary.text.strip(), fold.text.split()[-2:]) for fold in folds]


def test_each_title_opens_an_aside_and_each_run_of_solutions_a_fold():
    assert page(
        ("**First**\n\na", "aside"),
        ("**b** c", "aside"),
        ("**Second**", "aside"),
        ("d e", "hide-input", "aside"),
        ("open",),
        ("#### Heading", "solution", "lab"),
        ("f", "solution"),
        ("**g**", "solution"),
    ) == [
        ("planlib-aside", "**First**", ["**b**", "c"]),
        ("planlib-aside", "**Second**", ["d", "e"]),
        ("planlib-solution", "Show the solution", ["f", "**g**"]),
    ]


@pytest.mark.parametrize("tag", ["solution", "Solution", " solution.", "solutions"])
def test_a_solution_goes_however_its_tag_is_typed(tag):
    secret = markdown("secret", "") | {"metadata": {"tags": [tag]}}
    assert [cell["source"] for cell in blanked({"cells": [secret]})["cells"]] == [ANSWER]


def test_an_aside_without_a_title_is_refused():
    with pytest.raises(InputError, match="bold title.*no title"):
        page(("no title", "aside"))

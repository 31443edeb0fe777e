"""The manual's examples run as they stand."""

import re

import pytest
from project import ROOT


@pytest.mark.parametrize("page", ["README.md", "chapters/reference/inputs.md"])
def test_a_pages_examples_run(page, capsys):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    exec("\n".join(blocks), {})
    assert capsys.readouterr().out.count("cost: ") >= len(blocks) > 0

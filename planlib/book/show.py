"""Numbers and source code as they appear on a page."""

import inspect
from collections.abc import Callable

from IPython.display import Markdown

from planlib.core.display import readable
from planlib.core.text import printable


class _Bare(str):
    def __repr__(self) -> str:
        return str(self)


def num(value: object, spec: str | None = None) -> str:
    """A number or an estimate as text without quotes, for `{eval}` in the prose.

    >>> num(1234.567, ",.1f")
    1,234.6
    """
    return _Bare(printable(readable(value, spec)))


def source(*functions: Callable) -> Markdown:
    """Show functions as they stand in planlib, so that the page cannot drift from the code."""
    code = "\n\n".join(inspect.getsource(function) for function in functions)
    return Markdown(f"```python\n{code}```")

"""The method's code on the page: show it, put it in a cell, and run the method with a change."""

import ast
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from types import ModuleType
from typing import Any
from unittest import mock

from IPython import InteractiveShell, get_ipython
from IPython.display import Markdown, display

from planlib.core.errors import InputError
from planlib.core.inputs import checks


def source(*functions: Callable) -> Markdown:
    """Show functions as they stand in planlib, without the examples in their docstrings."""
    return Markdown(f"```python\n{_listing(functions)}```")


def edit(*functions: Callable) -> None:
    """Add functions, with the imports that they need, to the end of the cell that runs.

    A function that the cell defines already is left as it is. Delete it to get a fresh copy.
    """
    shell = get_ipython()
    cell = _running_cell(shell)
    defined = set(re.findall(r"\bdef +(\w+)", cell))
    missing = tuple(f for f in functions if getattr(f, "__name__", None) not in defined)
    if not missing:
        return
    code = _listing(missing)
    defined |= {function.__name__ for function in missing}
    imports = []
    for module in filter(None, dict.fromkeys(map(inspect.getmodule, missing))):
        code, lines = _with_imports(code, module, defined)
        imports += lines
    listing = "\n\n\n".join(filter(None, ["\n".join(imports), code.rstrip()]))
    if shell and cell:
        shell.set_next_input(f"{cell.rstrip()}\n\n{listing}", replace=True)
        # Some editors ignore that request, and a kernel cannot tell which.
        note = "Change the code in this cell, and run it again. If no code came, copy it from here."
        folded = f"<details><summary>{note}</summary><pre>{escape(listing)}</pre></details>"
        display({"text/html": folded, "text/plain": listing}, raw=True)
    elif shell and not hasattr(shell, "kernel"):  # IPython in a terminal
        shell.set_next_input(listing)
    else:
        print(listing)


@contextmanager
def swapped(module: ModuleType, *functions: Callable) -> Iterator[None]:
    """Inside a `with` block, the module uses these functions in place of its own of the same name.

    >>> from planlib.budget import paper, textbook
    >>> def total_output(problem, budgets):
    ...     return 2 * sum(budgets), 0
    >>> with swapped(textbook, total_output):
    ...     round(textbook.solve(paper.fixed_orders()).cost)
    200
    """
    checks.instance("module", module, ModuleType)
    if not functions:
        raise InputError("swapped needs the module and then at least one function.")
    own = [name for name in _defined(module) if name[0] != "_"]
    if not all(map(inspect.isfunction, functions)):
        raise checks.refuse("each replacement", "a function, made with def", functions)
    names = [checks.choice("a function's name", function.__name__, own) for function in functions]
    replacements: dict[str, Any] = dict(zip(names, functions, strict=True))
    with mock.patch.multiple(module, **replacements):
        yield


def _running_cell(shell: InteractiveShell | None) -> str:
    """The text of the notebook cell that calls, with what `edit` has added to it; or nothing."""
    cell = getattr(shell, "parent_header", {}).get("content", {}).get("code", "")
    running = shell and shell.displayhook.exec_result
    # From a button or a thread, a new text would overwrite whichever cell ends next.
    if not (shell and shell.payload_manager and running and running.info.raw_cell.strip() in cell):
        return ""
    added = (p["text"] for p in shell.payload_manager.read_payload() if p.get("replace"))
    return next(added, cell)


def _listing(functions: tuple[Callable, ...]) -> str:
    try:
        code = "\n\n".join(inspect.getsource(function) for function in functions)
    except (TypeError, OSError):
        raise checks.refuse("functions", "Python functions", functions) from None
    return re.sub(r'\n\n +>>> .*?"""', '"""', code, flags=re.DOTALL)


def _statements(module: ModuleType) -> list[ast.stmt]:
    return ast.parse(inspect.getsource(module)).body


def _defined(module: ModuleType) -> list[str]:
    return [node.name for node in _statements(module) if isinstance(node, ast.FunctionDef)]


def _with_imports(code: str, module: ModuleType, defined: set[str]) -> tuple[str, list[str]]:
    """The code as it runs outside its module, and the imports that it then needs."""
    package, _, short = module.__name__.rpartition(".")
    used = {node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)} - defined
    # Importing another step by name would replace the reader's own version, and escape `swapped`.
    steps = {n for n in _defined(module) if package and n in used and re.search(_call(n), code)}
    for name in steps:
        code = re.sub(_call(name), f"{short}.{name}(", code)
    return code, [*_imports(module, used - steps), *[f"from {package} import {short}"] * any(steps)]


def _call(name: str) -> str:
    return rf"(?<![\w.]){name}\("


def _imports(module: ModuleType, used: set[str]) -> Iterator[str]:
    """The module's imports of these names, and then one for those that it defines itself."""
    own = used & set(vars(module))
    for node in _statements(module):
        if isinstance(node, ast.Import | ast.ImportFrom):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) in own]
            own -= {alias.asname or alias.name for alias in node.names}
            if node.names:
                yield ast.unparse(node)
    if own:
        yield f"from {module.__name__} import {', '.join(sorted(own))}"

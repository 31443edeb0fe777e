"""Run a notebook for its outputs and for the numbers in its text."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

from planlib.book import building
from planlib.book.publishing.folds import Notebook
from planlib.book.publishing.portable.markup import expressions
from planlib.core.errors import InputError


class Run(NamedTuple):
    """The outputs of each code cell, and each `eval` role with its value, in the page's order."""

    outputs: list[list[dict]]
    values: list[tuple[str, str]]


def run(path: Path, notebook: Notebook) -> Run:
    """Run the notebook that stands at `path`, in a scratch copy of its folder."""
    steps: list[tuple[str, bool]] = []
    for cell in notebook["cells"]:
        text = "".join(cell["source"])
        if cell["cell_type"] == "code":
            steps.append((text, False))
        elif cell["cell_type"] == "markdown":
            steps += [(expression, True) for expression in expressions(text)]
    scratch = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code, _ in steps])
    client = NotebookClient(scratch, kernel_name="python3", coalesce_streams=True)
    client.extra_arguments = ["--log-level=ERROR"]
    # With no folders to search, the kernel is this Python, which has planlib.
    client.km = client.create_kernel_manager()
    client.km.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
    with TemporaryDirectory() as folder:
        shutil.copytree(path.parent, folder, dirs_exist_ok=True)
        try:
            client.execute(cwd=folder, env=os.environ | building.variables("portable"))
        except (CellExecutionError, DeadKernelError) as error:
            cause = str(error)
            if isinstance(error, CellExecutionError):
                cause = f"{error.ename}: {error.evalue}"
            raise InputError(f"{path} does not run: {cause}. Nothing was written.") from None
    result = Run([], [])
    for (code, in_prose), cell in zip(steps, scratch.cells, strict=True):
        if in_prose:
            shown = "".join(out.data["text/plain"] for out in cell.outputs if "data" in out)
            result.values.append((code, shown.strip("'\"")))
        else:
            result.outputs.append(cell.outputs)
    return result

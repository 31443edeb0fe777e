"""The choice of a file, by its path or by upload."""

import base64
import json
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import ipywidgets as widgets

from planlib.book.explorer import button_for, labelled
from planlib.core.errors import InputError
from planlib.data._reader.files import MAX_BYTES

_ACCEPT = ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods"
SCRIPT = (files(__package__) / "upload.js").read_text("utf-8").replace("ACCEPT", _ACCEPT)


class File:
    """Calls `changed` as soon as another file is chosen, so that the last one is never used."""

    def __init__(self, label: str, changed: Callable[[], None], path: str | Path = "") -> None:
        self.path = widgets.Text(str(path), continuous_update=False)
        self.upload = widgets.FileUpload(accept=_ACCEPT)
        self.pieces = widgets.Text(layout={"display": "none"})  # see upload.js
        self.name, self._changed = _unquoted(path), changed
        self._source: str | bytes | InputError = self.name
        self._received = b""
        rows = [labelled(label, self.path), labelled("Or upload one", self.upload), self.pieces]
        again = button_for("Read again", lambda: self._typed(None))  # after an edit of the file
        widgets.dlink((self.path, "value"), (again, "disabled"), lambda path: not path)
        rows[0].children += (again,)
        self.widget = widgets.VBox(rows).add_class("planlib-upload")
        self.path.observe(self._typed, "value")
        self.upload.observe(self._uploaded, "value")
        self.pieces.observe(self._piece, "value")

    def source(self) -> str | bytes:
        """The path or the content, for a reader."""
        if isinstance(self._source, InputError):
            raise self._source
        return self._source

    def _open(self, name: str, source: str | bytes | InputError) -> None:
        self.name, self._source = name, source
        if not isinstance(source, str):
            self.path.value = ""
        self._changed()

    def _typed(self, _change: object) -> None:
        if path := _unquoted(self.path.value):
            self._open(path, path)

    def _uploaded(self, _change: object) -> None:
        chosen = self.upload.value
        if isinstance(chosen, dict):  # ipywidgets 7, which Colab has
            chosen = [file | {"name": name} for name, file in chosen.items()]
        for file in chosen:
            self._open(file["name"], bytes(file["content"]))

    def _piece(self, _change: object) -> None:
        if not self.pieces.value.startswith("["):
            return  # our own answer
        name, size, start, text = json.loads(self.pieces.value)
        self._received = self._received[:start] + base64.b64decode(text)
        more = bool(text) and len(self._received) < size <= MAX_BYTES
        self.pieces.value = "more" if more else ""
        if size > MAX_BYTES:
            self._open(name, InputError(f"It is larger than the limit of {MAX_BYTES // 10**6} MB."))
        elif len(self._received) < size:
            arrived = f"{len(self._received) / size:.0%} of it has arrived. "
            self._open(name, InputError(arrived + ("Please wait." if more else "Upload it again.")))
        else:
            self._open(name, self._received)


def _unquoted(path: str | Path) -> str:
    return str(path).strip().strip('"')  # Windows copies a path with quotes

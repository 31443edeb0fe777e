"""Text that can be printed anywhere, even down a Windows pipe."""

import sys

_DASHES = str.maketrans({"−": "-", "–": "-"})
_SYMBOLS = _DASHES | str.maketrans({"×": "x", "±": "+/-", "²": "^2", "γ": "gamma", "\u00a0": " "})


def printable(text: str) -> str:
    """The text with a stand-in for each character that standard output cannot hold."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"

    def spelt(character: str) -> str:
        if character.encode(encoding, "ignore"):
            return character
        return character.translate(_SYMBOLS).encode(encoding, "backslashreplace").decode(encoding)

    return text if text.isascii() else "".join(map(spelt, text))


def console(text: str) -> str:
    """The same for a `repr`, which has the keyboard's minus sign wherever it goes."""
    return printable(text.translate(_DASHES))


def inert(value: object) -> object:
    """A value for a CSV file, where only an apostrophe stops a spreadsheet from running a name."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value

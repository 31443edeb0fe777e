"""The seed of a student's variant, from a number or from any other id."""

import hashlib
import unicodedata

from planlib.core.inputs import checks


def seed_of(student: int | str, name: str = "seed") -> int:
    """A whole number is its own seed, also as text. Other text is hashed, ignoring its case.

    >>> seed_of("007"), seed_of(" Ada@Example.org") == seed_of("ada@example.org")
    (7, True)
    """
    if not isinstance(student, str):
        return checks.integer(name, student)
    text = " ".join(unicodedata.normalize("NFKC", student).casefold().split())
    if not text:
        raise checks.refuse(name, "a whole number or an id such as 's1234'", student)
    try:
        number = int(text.removesuffix(".0"))  # as a spreadsheet may write a student number
    except ValueError:
        # Python's own `hash` changes from run to run.
        return int.from_bytes(hashlib.sha256(text.encode(errors="surrogatepass")).digest()[:16])
    return checks.integer(name, number)

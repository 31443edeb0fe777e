"""A result that a paper prints, beside the value that planlib computes for it."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from planlib.core.output.display import Table, readable
from planlib.core.output.text import console


@dataclass(frozen=True, repr=False)
class Claim:
    """One row of the ledger.

    `precision` is the unit of the last printed digit: 0.01 for 838.07, 1000 for 3.99e5. A yes-or-no
    statement is 1 or 0. `fitted` marks a result whose inputs were fitted to the printed value.
    """

    item: str
    printed: float
    precision: float
    computed: float
    note: str = ""
    fitted: bool = False

    def __repr__(self) -> str:
        return console(f"Claim({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})")

    @property
    def status(self) -> str:
        """`reproduced` when the computed value rounds to the printed one."""
        if self.fitted:
            return "fitted"
        # The allowance is for floating point alone: 429.545 may print either way.
        agrees = abs(self.computed - self.printed) <= self.precision * (0.5 + 1e-9)
        return "reproduced" if agrees else "differs"

    @property
    def unexplained(self) -> bool:
        """Whether the values differ and the note gives no cause, or says that it is unknown."""
        return self.status == "differs" and (not self.note or "unknown" in self.note.lower())


def audit(claims: Iterable[Claim], notes: bool = False) -> Table:
    """Printed beside computed values, the computed ones with two more digits."""
    rows: list[dict[str, str]] = []
    numbers: dict[str, int] = {}
    for claim in claims:
        digits = len(f"{claim.precision:.10f}".rstrip("0").split(".")[1])
        whole = digits == 0 and (claim.precision > 1 or float(claim.computed).is_integer())
        status = claim.status
        if notes and claim.note:
            status += f", note\u00a0{numbers.setdefault(claim.note, len(numbers) + 1)}"
        printed = readable(claim.printed, f",.{digits}f")
        computed = readable(claim.computed, f",.{0 if whole else digits + 2}f")
        rows.append(
            {"item": claim.item, "printed": printed, "computed": computed, "status": status}
        )
    return Table(pd.DataFrame(rows), max_rows=len(rows), notes=list(numbers))

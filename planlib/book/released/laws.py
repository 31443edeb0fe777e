"""The class that `core.laws.stack` has replaced."""

from collections.abc import Sequence

from planlib.core.laws.kinds import Law
from planlib.core.laws.stacks import Composite, pieces_of, stack


class Stack(Composite):
    """Laws of one shape and any kinds, seen as one law with a new first axis."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self.laws, joined = tuple(laws), stack(laws)
        super().__init__(pieces_of(joined), joined.shape)

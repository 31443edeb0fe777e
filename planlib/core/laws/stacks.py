"""Arrays of laws of any kinds. The entries of each kind are held together, as one fast array."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from math import prod
from typing import Any

import numpy as np

from planlib.core.laws import counts
from planlib.core.laws.counts import Counts
from planlib.core.laws.kinds import Continuous, Discrete, Histogram, Law, Normal
from planlib.core.laws.tables import Rounded, TableWriter
from planlib.core.types import Array, Indices, Numbers, Position, frozen

Piece = tuple[Law, Indices]  # one law or an array of them, and the flat places that it fills
# A law of another family stays itself, since what is derived from it takes long to make again.
WITH_FORMULAS = ("expon", "gamma", "lognorm", "uniform")


class Composite(Law):
    """An array of laws in `pieces`, each of which is a single law or a flat array of one kind."""

    def __init__(self, pieces: Sequence[Piece], shape: tuple[int, ...]) -> None:
        self.pieces = pieces
        columns = np.zeros((5, prod(shape)))
        for k, (part, places) in enumerate(pieces):
            values = k, np.arange(len(places)), part.mean, part.sd, part.has_atoms
            for column, value in zip(columns, values, strict=True):
                column[places] = value
        piece, slot, mean, sd, has_atoms = columns.reshape(5, *shape)
        self._piece, self._slot = piece.astype(np.intp), slot.astype(np.intp)
        self.mean, self.sd, self.has_atoms = frozen(mean), frozen(sd), has_atoms > 0

    def _each(self, method: str, x: Numbers) -> Array:
        x = x + np.zeros(self.shape)
        shape = x.shape[-len(self.shape) :]
        if shape != self.shape:
            wider = (np.broadcast_to(axis, shape) for axis in np.indices(self.shape))
            return getattr(self[tuple(wider)], method)(x)
        flat = x.reshape(*x.shape[: -len(shape)], prod(shape))
        for part, places in self.pieces:
            flat[..., places] = getattr(part, method)(flat[..., places])
        return flat.reshape(x.shape)

    def cdf(self, x: Numbers) -> Numbers:
        return self._each("cdf", x)

    def pdf(self, x: Numbers) -> Numbers:
        return self._each("pdf", x)

    def ppf(self, q: Numbers) -> Numbers:
        return self._each("ppf", q)

    def loss(self, x: Numbers) -> Numbers:
        return self._each("loss", x)

    def __getitem__(self, index: Position) -> Law:
        piece, slot = self._piece[index], self._slot[index]
        if not piece.shape:
            part = self.pieces[piece][0]
            return part[slot] if part.shape else part
        order, chosen = np.argsort(piece, axis=None, kind="stable"), []
        for places in np.split(order, np.flatnonzero(np.diff(piece.flat[order])) + 1):
            if len(places):
                part = self.pieces[piece.flat[places[0]]][0]
                chosen.append((part[slot.flat[places]] if part.shape else part, places))
        return _simplest(chosen, piece.shape)


def stack(laws: Sequence[Law]) -> Law:
    """Join laws of one shape along a new first axis."""
    size = prod(laws[0].shape)
    pieces = ((law, k * size + np.arange(size)) for k, law in enumerate(laws))
    return joined(pieces, (len(laws), *laws[0].shape))


def pieces_of(law: Law) -> Sequence[Piece]:
    """The single laws and the flat arrays of one kind that a law consists of."""
    if isinstance(law, Composite):
        return law.pieces
    flat = law[np.ones(law.shape, bool)] if len(law.shape) > 1 else law
    return [(flat, np.arange(prod(law.shape)))]


def by_entry(law: Law, measure: Callable[[Law], Sequence[Numbers]]) -> Array:
    """Some numbers for each entry, along a new first axis, from a function of one kind of law."""
    table = np.zeros((0, 0))
    for part, places in pieces_of(law):
        values = measure(part)
        table = table if table.size else np.zeros((len(values), prod(law.shape)))
        for row, value in zip(table, values, strict=True):
            row[places] = value
    return table.reshape(len(table), *law.shape)


def joined(pieces: Iterable[Piece], shape: tuple[int, ...], packed: bool = False) -> Law:
    """One array from its pieces.

    If `packed`, every single law goes into an array, for a solver that asks all of them often.
    """
    kinds: dict[Hashable, list[Piece]] = defaultdict(list)
    writer = TableWriter()
    for part, places in ((p, places[own]) for law, places in pieces for p, own in _parts(law)):
        if not np.any(part.sd) and not isinstance(part, Normal):
            part = Normal(part.mean)
        if packed and not part.shape and isinstance(part, Discrete | Histogram | Rounded):
            writer.add(part, places)
        else:
            kinds[_kind(part, packed)].append((part, places))
    whole = [
        (kind if isinstance(kind, Law) else _concatenated(own), np.concatenate([p for _, p in own]))
        for kind, own in kinds.items()
    ]
    return _simplest([*whole, *writer.pieces()], shape)


def _parts(law: Law) -> Sequence[tuple[Law, Position]]:
    return pieces_of(law) if law.shape else [(law, slice(None))]  # one law may fill many places


def _kind(law: Law, packed: bool) -> Hashable:
    """What a law has in common with those that can share an array with it, or else itself."""
    if isinstance(law, Continuous) and (packed or law.shape or law.family.name in WITH_FORMULAS):
        return law.family.name
    return type(law) if isinstance(law, Normal | Counts) else law


def _concatenated(pieces: Sequence[Piece]) -> Law:
    """Pieces of one kind as a flat array."""
    laws: list[Any] = [law for law, _ in pieces]

    def flat(values: Iterable[Numbers]) -> Array:
        pairs = zip(values, pieces, strict=True)
        return np.concatenate([np.resize(value, len(places)) for value, (_, places) in pairs])

    if isinstance(laws[0], Counts):
        return counts.concatenated(laws)
    moments = flat(law.mean for law in laws), flat(law.sd for law in laws)
    if isinstance(laws[0], Normal):
        return Normal(*moments)
    parameters = {key: flat(law.parameters[key] for law in laws) for key in laws[0].parameters}
    return Continuous(laws[0].family, parameters, moments)


def _simplest(pieces: Sequence[Piece], shape: tuple[int, ...]) -> Law:
    """A `Composite`, unless one piece is enough."""
    if not pieces:
        return Normal(np.zeros(shape))
    part, places = pieces[0]
    if len(pieces) > 1 or (shape and not part.shape):
        return Composite(pieces, shape)
    return part[np.argsort(places, kind="stable").reshape(shape)] if part.shape else part

"""Timing, memory measurements and tables shared by the benchmarks."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from statistics import mean, median
from timeit import timeit


@dataclass(frozen=True)
class Race:
    """planlib and a peer on one instance. Both calls return the optimal objective."""

    work: str
    peer: str
    ours: Callable[[], float]
    theirs: Callable[[], float]
    tolerance: float  # relative, between the two objectives
    must_reach: float
    aim: float


@dataclass(frozen=True)
class Growth:
    """One job at its usual size and at ten times that size."""

    work: str
    sizes: str
    usual: Callable[[], object]
    tenfold: Callable[[], object]


def timed(call, seconds=2.0, at_least=3):
    """The median time of repeated calls after one to warm up, and the call's value."""
    value, times = call(), []
    while len(times) < at_least or sum(times) < seconds:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return median(times), value


def in_turns(race, rounds=5):
    """Both sides' times in each round, after a call to warm up, and their values.

    A machine's speed drifts, so each time of the peer's stands between two of planlib's.
    """
    values, ours, theirs = (race.ours(), race.theirs()), [timed(race.ours, 0.5)[0]], []
    for _ in range(rounds):
        theirs.append(timeit(race.theirs, "gc.enable()", number=1))
        ours.append(timed(race.ours, 0.5)[0])
    return [mean(pair) for pair in pairwise(ours)], theirs, values


def peak_megabytes(call):
    """The most memory that Python and NumPy held during a call. HiGHS's own is not seen."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"

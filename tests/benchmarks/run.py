"""Run the benchmarks and print their tables: `python run.py [model ...]`."""

import sys
from importlib import import_module
from statistics import median

from harness import duration, header, in_turns, peak_megabytes, row, timed
from past_values import compare
from sweep import sweep

from planlib.catalogue import MODELS


def race_all(modules):
    """Print each race, and return those whose answers disagree."""
    header("work", "peer", "planlib", "peer's time", "ratio", "target, aim", "answers differ by")
    disagreeing = []
    for race in (race for module in modules for race in module.races()):
        ours, theirs, (our_value, their_value) = in_turns(race)
        gap = abs(our_value - their_value) / abs(their_value)
        if not gap <= race.tolerance:
            disagreeing.append(f"{race.work}: {our_value} against {their_value}")
        ratios = [peer / own for own, peer in zip(ours, theirs, strict=True)]
        missed = " (missed)" if median(ratios) < race.must_reach else ""
        ratio = f"{median(ratios):,.1f}× ({min(ratios):,.1f} to {max(ratios):,.1f}){missed}"
        times = duration(median(ours)), duration(median(theirs))
        targets = f"{race.must_reach:,}×, {race.aim:,}×" if race.aim else "none"
        row(race.work, race.peer, *times, ratio, targets, f"{gap:.0e}")
    return disagreeing


def grow_all(modules):
    header("work", "sizes", "time", "growth", "memory, MB")
    for job in (job for module in modules for job in module.growth()):
        usual, tenfold = timed(job.usual)[0], timed(job.tenfold, at_least=1)[0]
        times = f"{duration(usual)} → {duration(tenfold)}"
        memory = f"{peak_megabytes(job.usual):,.1f} → {peak_megabytes(job.tenfold):,.1f}"
        row(job.work, job.sizes, times, f"{tenfold / usual:.1f}×", memory)


if __name__ == "__main__":
    modules = [import_module(f"bench_{name}") for name in sys.argv[1:] or MODELS]
    disagreeing = race_all(modules)
    grow_all(modules)
    if not sys.argv[1:]:
        compare()
    for name in sys.argv[1:] or MODELS:
        sweep(name)
    if disagreeing:
        sys.exit("The answers disagree. " + "; ".join(disagreeing))

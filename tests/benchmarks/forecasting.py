"""Score and time `forecast` beside statsforecast: `python forecasting.py PEER_PYTHON`.

PEER_PYTHON is the interpreter of an environment made from `forecasting-requirements.txt`.
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
from forecasting_series import catalogue, reported
from harness import peak_megabytes
from run import duration, header, row
from scipy import special

from planlib import forecast

PEERS = "AutoETS", "AutoTheta"
QUANTILE = 0.95


def peer(python, name, season, horizon, histories):
    """A peer's means and quantiles, as series × periods, and its processor time."""
    job = json.dumps([name, season, horizon, [history.tolist() for history in histories]])
    command = python, Path(__file__).with_name("forecasting_peer.py")
    done = subprocess.run(command, input=job, stdout=subprocess.PIPE, text=True, check=True)
    forecasts, seconds = json.loads(done.stdout)
    return *np.swapaxes(forecasts, 0, 1), seconds


def ours(group):
    """The means, the quantiles and the quantiles of cumulative demand, as series × periods."""
    found, z = np.empty((3, *group.future.shape)), special.ndtri(QUANTILE)
    lengths = np.array([len(history) for history in group.histories])
    for length in np.unique(lengths):
        chosen = np.flatnonzero(lengths == length)
        table = np.transpose([group.histories[i] for i in chosen])
        outlook = forecast(table, group.future.shape[1], season=group.season)
        total = outlook.cumulative_mean + z * outlook.cumulative_sd
        found[:, chosen] = outlook.mean.T, (outlook.mean + z * outlook.sd).T, total.T
    return found


def pinball(demand, quantile):
    return np.maximum(QUANTILE * (demand - quantile), (1 - QUANTILE) * (quantile - demand))


def per_series(group, losses):
    """Each series' mean loss, as a share of its mean past demand."""
    return losses.mean(axis=1) / [history.mean() for history in group.histories]


def ratio(mine, theirs):
    """The ratio of two mean losses, with a 95 % interval from resampling the series."""
    drawn = np.random.default_rng(0).integers(len(mine), size=(2000, len(mine)))
    low, high = np.quantile(mine[drawn].sum(axis=1) / theirs[drawn].sum(axis=1), [0.025, 0.975])
    return f"{mine.sum() / theirs.sum():.2f} ({low:.2f}–{high:.2f})"


def score(python):
    losses, coverages = [], []
    for name, group in reported().items():
        demand = group.future
        *mine, total = ours(group)
        job = group.season, demand.shape[1], group.histories
        means, quantiles = zip(mine, *(peer(python, p, *job)[:2] for p in PEERS), strict=True)
        loss, *rivals = (per_series(group, pinball(demand, q)) for q in quantiles)
        error, *errors = (per_series(group, np.abs(demand - mean)).mean() for mean in means)
        ratios = [ratio(loss, rival) for rival in rivals] + [f"{error / e:.2f}" for e in errors]
        losses.append([name, str(len(demand)), *ratios])
        covered = [demand.cumsum(axis=1) <= total] + [demand <= q for q in quantiles]
        coverages.append([name, *(f"{100 * share.mean():.1f}" for share in covered)])
    header("series", "count", *(f"{kind} / {p}'s" for kind in ("loss", "error") for p in PEERS))
    for cells in losses:
        row(*cells)
    header("% covered", "planlib, cumulative", "planlib", *PEERS)
    for cells in coverages:
        row(*cells)


def recent_steps(count=1000):
    """How often a step three months old is followed and noted. Half the series have a season."""
    rng, time, ratios = np.random.default_rng(0), np.arange(39)[:, None], (1, 0.5, 1.5, 2, 3, 10)
    swing = 0.3 * (np.arange(count) % 2) * np.sin(2 * np.pi * (time / 12 + rng.random(count)))
    header("noise", *(f"×{ratio}" for ratio in ratios))
    for noise in 0, 0.05, 0.1, 0.2:
        cells = []
        for ratio in ratios:
            mean = 100 * np.where(time < 24, 1, ratio) * (1 + swing)
            outlook = forecast(
                rng.lognormal(np.log(mean) - noise**2 / 2, noise)[:27], 12, season=12
            )
            near = np.abs(outlook.cumulative_mean.iloc[-1] / mean[27:].sum(axis=0) - 1) < 0.2
            noted = sum("step" in note for note in outlook.notes) / count
            cells.append(f"{100 * near.mean():.0f}/{100 * noted:.0f}")
        row(f"{noise:.0%}", *cells)


def race(python):
    def seconds(table):
        start = time.process_time()
        forecast(table, 18, season=12)
        return time.process_time() - start

    thousand, many = catalogue(1000), catalogue(10_000).T
    mine = median(seconds(thousand.T) for _ in range(5))
    header("forecaster", "products", "processor time", "against planlib")
    row("planlib", "1,000", duration(mine), "")
    for name in PEERS:
        theirs = peer(python, name, 12, 18, thousand)[2]
        row(name, "1,000", duration(theirs), f"{theirs / mine:,.0f}×")
    row("planlib", "10,000", duration(seconds(many)), "")
    print(f"\n10,000 products take {peak_megabytes(lambda: seconds(many)):.0f} MB.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    score(sys.argv[1])
    recent_steps()
    race(sys.argv[1])

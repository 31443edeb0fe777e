"""Demand as three fields: a distribution, its mean and its standard deviation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from planlib.book.bench.calls import Call, Kept, Name, call, evaluate
from planlib.book.bench.fields import Field, Number, Options, Row, Series, resized, tidy
from planlib.core.errors import InputError, warn
from planlib.core.inputs import checks
from planlib.core.inputs.distributions import as_law
from planlib.core.laws.kinds import Continuous, Discrete, Law, Normal
from planlib.core.types import Array, Input

# Each distribution's name in scipy, and its parameters for a mean m and a standard deviation s.
FAMILIES: dict[str, Callable[[Array, Array], tuple[str, dict[str, Array]]]] = {
    "normal": lambda m, s: ("norm", {"loc": m, "scale": s}),
    "exponential": lambda m, s: ("expon", {"scale": m}),
    "gamma": lambda m, s: ("gamma", {"a": (m / s) ** 2, "scale": s**2 / m}),
    "lognormal": lambda m, s: (
        "lognorm",
        {"s": np.sqrt(np.log1p((s / m) ** 2)), "scale": m**2 / np.hypot(m, s)},
    ),
    "uniform": lambda m, s: ("uniform", {"loc": m - 3**0.5 * s, "scale": 12**0.5 * s}),
    "Poisson": lambda m, s: ("poisson", {"mu": m}),
}
_MEAN_ALONE = "deterministic", "exponential", "Poisson"
_REACH = {"normal": 2, "uniform": 3**0.5}  # the sds below its mean that demand often reaches


def distribution(family: str, mean: Input, sd: Input) -> Input:
    """The call for a distribution with this mean and sd. Deterministic demand is its mean."""
    if family == "deterministic":
        return mean
    means = checks.array("mean", mean, at_least=0)
    sds = means if family in _MEAN_ALONE else checks.array("sd", sd, at_least=0) + 0 * means
    if family != "normal" and not sds.all():  # scipy's other families need an sd above 0
        if not means.ndim:
            return float(means)
        return [distribution(family, *pair) for pair in zip(means, sds, strict=True)]
    if family in ("gamma", "lognormal"):
        checks.everywhere("mean", means, means > 0, f"above 0 for {family} demand with an sd")
    name, parameters = FAMILIES[family](means, sds)
    return call(f"stats.{name}", **{key: _listed(values) for key, values in parameters.items()})


class _AsGiven(NamedTuple):
    demand: Input
    totals: bool


def demand_fields(
    law: Law, path: str, given: object = None, totals: bool = False
) -> dict[str, Field]:
    """The fields for one law, or for a law of each period, which the code finds at `path`.

    Laws of running `totals` are shown by what each period adds to the mean and to the variance.
    """
    options: dict[str, Input] = {name: name for name in ("deterministic", *FAMILIES)}
    start = next((name for name in options if _is(name, law)), "as given")
    mean, sd = law.mean, law.sd
    if totals:
        with np.errstate(invalid="ignore"):  # two infinite variances
            mean, added = np.diff(mean, prepend=0), np.diff(sd**2, prepend=0)
        sd = np.sqrt(np.where(added > 0, added, 0))
        start = start if np.all(added >= 0) and np.all(mean >= 0) else "as given"
    if start not in options and law.shape:
        laws = [_kept(law[t], f"{path}[{t}]") for t in range(law.shape[0])]
        options[start] = _AsGiven(laws, totals)
    elif start not in options:
        options[start] = _AsGiven(Kept(given, _kept(law, path).code), totals)
    kind = Series if law.shape else Number
    return {
        "distribution": Options(options, start),
        "mean": kind(_listed(mean)),
        "sd": kind(_listed(sd)),
    }


def demand_of(row: Row, totals: bool = False) -> Input:
    """What the three fields stand for: demand, or its running `totals`."""
    family, field = row["distribution"], row.fields["mean"]
    if isinstance(family, _AsGiven):
        if family.totals != totals:
            raise InputError("Demand as given cannot be converted. Choose a distribution first.")
        return resized(family.demand, field.periods) if isinstance(field, Series) else family.demand
    read = row.each if isinstance(field, Series) else row.__getitem__
    mean = checks.array("mean", read("mean"), at_least=0)
    sd = 0 * mean if family in _MEAN_ALONE else checks.array("sd", read("sd"), at_least=0)
    if totals:
        mean, sd = mean.cumsum(), np.sqrt(np.cumsum(sd**2))
    if np.any(mean < _REACH.get(family, 0) * sd):
        warn(f"With so large an sd, {family} demand is often negative. Gamma demand never is.")
    return distribution(family, _listed(mean), sd)


def _listed(values: Input) -> Input:
    return np.vectorize(tidy)(values).tolist()


def _is(family: str, law: Law) -> bool:
    if family == "deterministic":
        return not np.any(law.sd)
    defined = (law.mean > 0) | (law.sd == 0) | (family == "normal")
    if not np.all(defined & np.isfinite(law.sd)):
        return False
    if family == "Poisson" and not np.allclose(law.sd**2, law.mean):
        return False  # making its table would take long for a large mean
    other = as_law(family, evaluate(distribution(family, law.mean, law.sd), {"stats": stats}))
    levels = 1e-4, 0.1, 0.37, 0.8, 0.9999
    return all(np.allclose(law.ppf(q), other.ppf(q), rtol=1e-9, atol=0) for q in levels)


def _kept(law: Law, path: str) -> Kept:
    code: Call | Name = Name(f"original.{path}")
    if isinstance(law, Discrete) and len(law.points) <= 200:  # a longer table is no code to read
        code = call("stats.rv_discrete", values=[law.points.tolist(), law.masses.tolist()])
    elif isinstance(law, Continuous):
        code = call(f"stats.{law.family.name}", **{k: float(v) for k, v in law.parameters.items()})
    elif isinstance(law, Normal):
        code = call("stats.norm", float(law.mean), float(law.sd))
    return Kept(law, code)

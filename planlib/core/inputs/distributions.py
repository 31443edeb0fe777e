"""From the ways in which users write a random quantity to a checked `Law`."""

from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import stats

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.laws import counts
from planlib.core.laws.kinds import Continuous, Discrete, Histogram, Law, Normal
from planlib.core.laws.stacks import joined, stack
from planlib.core.laws.tabulation import (
    MAX_POINTS,
    WAY_OUT,
    from_cdf,
    from_quantiles,
    mixture,
    whole_numbers,
)
from planlib.core.output.progress import counted, progress
from planlib.core.types import Array, Distribution, Numbers, frozen

Family: TypeAlias = stats.rv_continuous | stats.rv_discrete
MAX_TABULATED = 2_000  # entries of one distribution with array parameters
MAX_OWN = 6_000  # and of a user's own continuous family, since each gets a fine table
KINDS = "a number, or a scipy.stats distribution such as stats.norm(100, 20) or stats.ecdf(past)"
_SIGNS = ("cdf", "pdf", "quantiles")


def as_law(name: str, value: Distribution) -> Law:
    """Check a user's random quantity: a number, a distribution, or (nested) lists of them.

    >>> float(as_law("demand", stats.norm(15, 3)).loss(18.6).round(6))
    0.168307
    >>> as_law("demand", [stats.poisson(4), 7, stats.ecdf([0, 0, 9])]).mean.round(6)
    array([4., 7., 3.])
    """
    return _read(name, value, {})


def _read(name: str, value: Distribution, known: dict[int, tuple[Distribution, Law]]) -> Law:
    """`known` holds what has been read, since a list often repeats one distribution."""
    if isinstance(value, Law):
        return value
    if is_distribution(value):
        if id(value) not in known:
            with np.errstate(all="ignore"):
                known[id(value)] = value, _from_scipy(name, value)
        return known[id(value)][1]
    entries = np.asarray(value, dtype=object) if _is_list(value) else None
    if entries is not None and any(is_distribution(e) or _is_list(e) for e in entries.flat):
        numbered = enumerate(counted(entries, "Reading distributions", "distribution"))
        laws = [_read(f"{name}[{i}]", entry, known) for i, entry in numbered]
        if len({law.shape for law in laws}) > 1:
            raise InputError(f"{name} must have rows of equal length.")
        return stack(laws)
    return Normal(checks.array(name, value))


def is_distribution(value: object) -> bool:
    """Whether the value is meant as a distribution, though perhaps one that is refused."""
    return not hasattr(value, "__len__") and any(hasattr(value, a) for a in _SIGNS)


def is_frozen(value: object) -> bool:
    """Whether the value is one of scipy's classic families with its parameters."""
    return isinstance(getattr(value, "dist", None), Family)


def with_labels(name: str, value: Distribution) -> Distribution:
    """One of scipy's newer classes in a form that shows the labels of its parameters, if any."""
    parameters, part = [], value
    # These classes hold their parameters as arrays. Only private fields keep what was given.
    while hasattr(part, "_original_parameters"):
        parameters += part._original_parameters.values()
        part = getattr(part, "_dist", None)
    tables = [v for v in parameters if isinstance(v, pd.Series | pd.DataFrame)]
    if not tables:
        return value
    if isinstance(value, stats.Normal):
        return stats.norm(*(value._original_parameters[key] for key in ("mu", "sigma")))
    lead, law = max(tables, key=np.ndim), as_law(name, value)
    sides = [pair for t in tables for pair in zip(t.axes[::-1], lead.axes[::-1], strict=False)]
    if law.shape != lead.shape or not all(mine.equals(theirs) for mine, theirs in sides):
        raise InputError(f"{name} must have parameters with the same labels in the same order.")
    entries = np.fromiter((law[k] for k in np.ndindex(law.shape)), dtype=object)
    return type(lead)(entries.reshape(law.shape), *lead.axes)


def is_sample(value: object) -> bool:
    """Whether the value comes from `stats.ecdf`."""
    return hasattr(getattr(value, "cdf", value), "quantiles")


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def is_scipys_own(family: Family) -> bool:
    """Whether the family is one that scipy ships, and not a user's of the same name."""
    return type(getattr(stats, family.name, None)) is type(family)


def parameters_of(frozen: Distribution) -> dict[str, Numbers]:
    """A classic family's parameters as they were given: its shapes, then `loc` and `scale`."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    return {name: given[name] for name in names}


@progress("Reading a distribution")
def _from_scipy(name: str, value: Distribution) -> Law:
    if isinstance(value, type):
        raise InputError(f"{name} must be given its parameters; got the class itself.")
    if isinstance(value, Family):
        if value.numargs or is_scipys_own(value):
            call = f"stats.{value.name}" if is_scipys_own(value) else "the family with "
            raise InputError(f"{name} must be given its parameters: write {call}(...).")
        value = value()
    if is_frozen(value):
        return _from_family(name, value)
    if hasattr(value, "icdf") and hasattr(value, "support"):
        return _from_variable(name, value)
    if is_sample(value):
        return _from_sample(name, getattr(value, "cdf", value))
    raise InputError(f"{name} must be {KINDS}; got an object of type {type(value).__name__}.")


def _from_sample(name: str, cdf: Distribution) -> Discrete:
    """The result of `stats.ecdf`: each past value is as likely to come again."""
    points = checks.array(f"{name}'s values", cdf.quantiles)
    if cdf.probabilities[0] > cdf.probabilities[-1] or cdf.probabilities[-1] == 0:
        raise InputError(f"{name} must be stats.ecdf(past) itself, with some values uncensored.")
    if not cdf.probabilities[-1] > 1 - 1e-12:
        raise InputError(f"{name} has its largest value censored, so its mean is unknown.")
    masses = np.diff(cdf.probabilities, prepend=0)
    return Discrete(points[masses > 0], masses[masses > 0])


def _from_variable(name: str, value: Distribution) -> Law:
    """One of scipy's newer classes, such as `stats.Normal` or `stats.Mixture`."""
    if isinstance(value, stats.Normal):
        sd = checks.array(f"{name}'s sigma", value.standard_deviation(), above=0)
        return Normal(checks.array(f"{name}'s mu", value.mean()), sd)
    low, high = np.broadcast_arrays(*value.support())
    if not np.all(low <= high):
        raise InputError(f"{name} must have valid parameters; this distribution has not.")
    if isinstance(value, stats.Uniform):
        return _from_family(name, stats.uniform(low, high - low))
    if low.size > MAX_TABULATED:
        raise InputError(
            f"{name} may have at most {MAX_TABULATED:,} entries in this form; got {low.size:,}. "
            "Use a classic family with array parameters, such as stats.gamma(a, scale=...)."
        )

    if any(kind.__name__ == "DiscreteDistribution" for kind in type(value).__mro__):
        return _in_shape(_counts(name, value, low, high), low.shape)
    return _in_shape(_tables(name, value, low.shape), low.shape)


def _tables(name: str, value: Distribution, shape: tuple[int, ...] = ()) -> list[Histogram]:
    """Tables from quantiles, since scipy integrates a truncated cdf, slowly and not always well."""
    if isinstance(value, stats.Mixture):
        return [mixture([_tables(name, part)[0] for part in value.components], value.weights)]

    def ppf(levels: Array) -> Array:
        q = levels.reshape(-1, *shape)
        upper, x = levels[:, 0] > 0.5, np.empty(q.shape)  # all columns hold the same levels
        x[upper], x[~upper] = value.iccdf(1 - q[upper]), value.icdf(q[~upper])
        return x.reshape(levels.shape)

    low, middle, high = (value.icdf(q) for q in (0.01, 0.5, 0.99))
    if not np.all(np.abs(middle - value.iccdf(0.5)) <= 1e-6 * (high - low)):
        raise InputError(f"{name} gets two different medians from scipy. {WAY_OUT}")
    return from_quantiles(name, ppf, int(np.prod(shape)))


def _counts(name: str, value: Distribution, low: Array, high: Array) -> list[Discrete]:
    means = checks.array(f"{name}'s mean", value.mean())
    tables: dict[int, Array] = {}  # an entry cannot be asked alone, so all share each call

    def pmf(entry: tuple[int, ...], points: Array) -> Array:
        offsets = points - np.floor(means[entry])
        reach = 2 ** int(np.abs(offsets).max()).bit_length()
        if reach * low.size > 10 * MAX_POINTS:
            raise InputError(f"{name} is too wide for an array; give a list of distributions.")
        if reach not in tables:
            tables[reach] = value.pmf(np.add.outer(np.arange(-reach, reach), np.floor(means)))
        return tables[reach][(offsets.astype(int) + reach, *entry)]

    entries = np.ndindex(low.shape)
    return [whole_numbers(name, partial(pmf, k), means[k], (low[k], high[k])) for k in entries]


def _in_shape(laws: Sequence[Law], shape: tuple[int, ...]) -> Law:
    places = np.arange(len(laws))[:, None]
    return joined(zip(laws, places, strict=True), shape) if shape else laws[0]


def _from_family(name: str, value: Distribution) -> Law:
    family, given = value.dist, parameters_of(value)
    continuous = isinstance(family, stats.rv_continuous)
    # A shape may be infinite, as the upper end of a truncated normal law is.
    parameters = {key: frozen(given[key]) for key in list(given)[:-2]}
    if family.name == "poisson_binom":  # the last axis of p lists the trials of a single law
        trials = np.atleast_1d(checks.array(f"{name}'s p", given["p"], at_least=0, at_most=1))
        parameters["p"] = np.empty(trials.shape[:-1], dtype=object)
        for entry in np.ndindex(trials.shape[:-1]):
            parameters["p"][entry] = trials[entry]
    parameters["loc"] = checks.array(f"{name}'s loc", given["loc"])
    if continuous:
        bound = {"at_least": 0.0} if family.name == "norm" else {"above": 0.0}
        parameters["scale"] = checks.array(
            f"{name}'s scale (the sd, if normal)", given["scale"], **bound
        )
    try:
        arrays = dict(zip(parameters, np.broadcast_arrays(*parameters.values()), strict=True))
    except ValueError:
        sizes = {key: values.shape for key, values in parameters.items()}
        raise checks.refuse(name, "given parameters of one shape", sizes) from None
    if family.name == "norm" and is_scipys_own(family):
        return Normal(arrays["loc"], arrays["scale"])
    if continuous and is_scipys_own(family):
        law = Continuous(family, arrays)
        _check_mean(name, family, law.mean)
        return law
    *shapes, loc = arrays.values()
    shape = loc.shape
    if continuous and loc.size > MAX_OWN:
        allowed = f"at most {MAX_OWN:,} entries of a family that is not one of scipy's"
        raise checks.refuse(name, allowed, loc.size)
    as_array = shape and loc.size and is_scipys_own(family) and family.name != "poisson_binom"
    if as_array and np.all(loc % 1 == 0) and (table := counts.from_family(family, shapes, loc)):
        return table
    one = _own_continuous if continuous else _discrete  # these say what is wrong with an entry
    entries = ({key: v[k] for key, v in arrays.items()} for k in np.ndindex(shape))
    return _in_shape([one(name, family, **entry) for entry in entries], shape)


def _check_mean(name: str, family: Family, mean: Numbers) -> None:
    if not np.all(np.isfinite(mean)):
        raise InputError(
            f"{name} must have valid parameters and a finite mean; this {family.name} has not."
        )


def _own_continuous(
    name: str, family: Family, /, loc: Numbers, scale: Numbers, **shapes: Numbers
) -> Law:
    """A histogram or a user's own family, which may have any gaps and peaks."""
    try:
        quartiles = family.ppf([0.25, 0.5, 0.75], **shapes)
    except (ValueError, RuntimeError):  # scipy's search fails on a cdf that never gets there
        quartiles = np.full(3, np.nan)
    table = from_cdf(name, partial(family.cdf, **shapes), quartiles)
    return Histogram(loc + scale * table.edges, table.below, sd=scale * table.sd)


def _discrete(name: str, family: Family, /, loc: Numbers, **shapes: Numbers) -> Discrete:
    if hasattr(family, "xk"):
        values = checks.array(f"{name}'s values", family.xk)
        return Discrete(values[family.pk > 0] + loc, family.pk[family.pk > 0])
    _check_mean(name, family, mean := family.mean(**shapes))
    table = whole_numbers(name, partial(family.pmf, **shapes), mean, family.support(**shapes))
    return Discrete(table.points + loc, table.masses)

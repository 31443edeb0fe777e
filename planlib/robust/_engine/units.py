"""The units in which HiGHS sees a problem."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from planlib.core.errors import InputError
from planlib.core.types import Array
from planlib.robust.model import PER_PERIOD, AnyProblem, ClassProblem, stacked

T = TypeVar("T")
TINY_SHARE = 1e-4  # tuned: the direct method gives a class below this a unit of its own
LEAST_SHARE = 1e-13  # in that unit a class is the root of its share, which HiGHS must still see


def natural_units(problem: AnyProblem) -> tuple[float, float]:
    """A typical quantity and a typical unit cost. HiGHS's tolerances suit numbers near 1."""
    stage = problem.stage
    demand = np.atleast_2d(problem.mean).sum(axis=0).max()
    stocks = (problem.protection.max(), stage.initial_wip, abs(stage.initial_inventory))
    rates = [getattr(stage, name) for name in PER_PERIOD if name != "capacity"]
    if isinstance(problem, ClassProblem):
        rates.append(stacked(problem, "price"))
    positive = sorted(rate for rate in map(np.max, rates) if rate > 0) or [1.0]
    return float(max(demand, *stocks)) or 1.0, float(positive[(len(positive) - 1) // 2])


def class_shares(problem: ClassProblem, least: float) -> Array:
    """Each class's largest demand in natural units. A method resolves none below its `least`."""
    shares = problem.mean.max(axis=1) / natural_units(problem)[0]
    for n in np.flatnonzero((shares > 0) & (shares < least))[:1]:
        raise InputError(
            f"The demand of {problem.names[n]} is below {least:g} of the problem's largest "
            "quantity, which is too little for this method to see. Leave the class out"
            + (", or use method='direct'." if least > LEAST_SHARE else ".")
        )
    return shares


def in_units(problem: AnyProblem, unit: float, money: float) -> AnyProblem:
    """The same problem, with quantities counted in `unit` and unit costs in `money`."""
    divisors = dict.fromkeys([*PER_PERIOD, "price"], money) | dict.fromkeys(
        ["capacity", "initial_wip", "initial_inventory", "mean", "sd", "committed"], unit
    )

    def scaled(item: T, **parts: object) -> T:
        fields = vars(item).keys() & divisors.keys()
        return replace(item, **parts, **{f: getattr(item, f) / divisors[f] for f in fields})  # type: ignore[type-var]

    if isinstance(problem, ClassProblem):
        classes = [scaled(group) for group in problem.classes]
        return scaled(problem, stage=scaled(problem.stage), classes=classes)
    return scaled(problem, stage=scaled(problem.stage))

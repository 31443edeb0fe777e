import numpy as np
import pyomo.environ as pyo
import pytest
from service_cases import single

from planlib import InfeasibleError, InputError, SolverError, robust, service
from planlib.core.highs import Highs


def weeks():
    return robust.build_model(robust.paper.problem(), tangents=3)


def test_duals_do_not_outlive_their_solve():
    highs = Highs(weeks())
    with pytest.raises(SolverError, match="no duals"):
        highs.duals()
    highs.solve()
    assert any(highs.duals().values())
    highs.model.q[1].fix(1e6)
    with pytest.raises(InfeasibleError):
        highs.solve()
    with pytest.raises(SolverError, match="no duals"):
        highs.duals()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mip_rel_gab": 0}, "no option 'mip_rel_gab'. Did you mean 'mip_rel_gap'"),
        ({"mip_rel_gap": -1}, "mip_rel_gap must be"),
        ({"presolve": "sometimes"}, "presolve must be"),
        ({"time_limit": None}, "time_limit must be"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Highs(weeks(), **options)


def test_a_right_option_takes_effect():
    Highs(weeks(), mip_rel_gap=0, time_limit=np.float64(9), threads=np.int64(0))
    with pytest.raises(SolverError, match="iterationLimit"):
        Highs(weeks(), simplex_iteration_limit=1, presolve="off").solve()


def test_fixing_a_variable_prints_nothing(capfd):
    highs = Highs(weeks())
    free = highs.solve()
    highs.model.q[5].fix(0)
    assert highs.solve() > free
    assert capfd.readouterr() == ("", "")


def whole_units(**changes):
    model = service.build_model(single(**changes), tangents=200)
    model.production.domain = pyo.NonNegativeIntegers
    return Highs(model, mip_rel_gap=0)


@pytest.mark.parametrize("terminal", ["each", "total"])
def test_whole_units_under_a_terminal_rule_say_why_they_fail(terminal):
    with pytest.raises(InfeasibleError, match="integer variables are the cause.*terminal='free'"):
        whole_units(terminal=terminal).solve()


def test_the_way_out_rounds_the_targets_up():
    highs = whole_units(terminal="free", hard=True)
    highs.solve()
    supply = [entry.value for entry in highs.model.supply.values()]
    assert supply == pytest.approx(np.ceil(single().targets[0]))
    with pytest.raises(SolverError, match="integer variables has no duals"):
        highs.duals()
    highs.model.production.setub(1)
    with pytest.raises(InfeasibleError, match=r"constraints\.$"):
        highs.solve()

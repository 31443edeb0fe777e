"""The ways to plan that a backtest compares."""

from dataclasses import dataclass

from planlib.core.inputs import checks
from planlib.data.replanning import REPAIR


@dataclass(frozen=True)
class Method:
    """A way to plan, for `backtest`. The default is the book's.

    Parameters
    ----------
    spread
        The standard deviation of demand up to period t: "replan" as in `for_service(replan=True)`,
        "full" as in `for_service()`, "root" for σ√t or "flat" for σ, where σ is that of one period.
        With a lead time L, σ is that of L + 1 periods, and "root" is σ√((t + L) / (1 + L)).
    rule
        Whether to add z standard deviations to the forecast as safety stock, and treat the sum as
        deterministic demand. If not, the plan minimises the expected cost.
    replan
        Whether to plan again in every period. If not, one static plan is carried out to the end.
    repair
        As in `for_service`, when `spread` is "replan".
    terminal
        As in `service.Problem`.
    """

    spread: str = "replan"
    rule: bool = False
    replan: bool = True
    repair: int = REPAIR
    terminal: str = "each"

    def __post_init__(self) -> None:
        checks.choice("spread", self.spread, ("replan", "full", "root", "flat"))
        checks.choice("terminal", self.terminal, ("each", "total", "free"))
        checks.integer("repair", self.repair, at_least=1)
        for name in "rule", "replan":
            if not isinstance(getattr(self, name), bool):
                raise checks.refuse(name, "True or False", getattr(self, name))


METHODS = {
    "plan": Method(),
    "square-root rule": Method("root", rule=True),
    "flat rule": Method("flat", rule=True),
}

"""Choices for the paper's algorithms. `auto` needs none."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from dsm.errors import InputError

GradientRule = Literal["self_scaling", "printed"]
SubgradientRule = Literal["diminishing", "adaptive"]
StepRule = Literal[GradientRule, SubgradientRule]
Interleaving = Literal["balanced", "alternating", "off"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None leaves a choice to the algorithm. One that the algorithm has no use for is refused.

    Attributes:
        max_iterations: most multiplier updates, over all outer rounds.
        step_rule: `self_scaling` (default) or `printed` for the `i-` forms; `diminishing` (q/i, default) or
            `adaptive` for the subgradient forms.
        initial_step: the subgradient's q, in starting prices per budget of excess power.
        accuracy: the ε that sets the prox-term of the `i-` forms, as a share of the unmanaged weighted rate.
        interleaving: how tied tones are shared: `alternating` is equation (32), `balanced` (default) then
            moves single tones to meet the budgets, and `off` takes each tone's best solution.
        grid_step_db: distance between the power levels of OSB, BB-OSB, PBnB and ISB.
        reference_line: id of the line that ASB and ASB2 protect.
    """

    max_iterations: int | None = None
    step_rule: StepRule | None = None
    initial_step: float | None = None
    accuracy: float | None = None
    interleaving: Interleaving | None = None
    grid_step_db: float | None = None
    reference_line: str | None = None

    def __post_init__(self) -> None:
        for name, kind, lowest, highest in (
            ("max_iterations", Integral, 1, 100_000),
            ("initial_step", Real, 1e-12, 1e12),
            ("accuracy", Real, 1e-9, 1),
            ("grid_step_db", Real, 0.1, 20),
        ):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, kind) and lowest <= float(value) <= highest):
                number = "a whole number" if kind is Integral else "a number"
                cause = f"must be {number} from {lowest:g} to {highest:g}, not {value!r}"
                raise InputError(f"settings.{name}", cause)
        for name, choices in (("step_rule", get_args(StepRule)), ("interleaving", get_args(Interleaving))):
            if (value := getattr(self, name)) is not None and value not in choices:
                raise InputError(f"settings.{name}", f"must be one of {', '.join(choices)}, not {value!r}")

"""The algorithms on offer, and the settings that a request may give them."""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from dsm.solver.settings import Interleaving, Settings, StepRule


class AlgorithmSettings(BaseModel):
    """Choices for the paper's algorithms. `GET /v1/algorithms` lists which ones each algorithm takes."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    max_iterations: int | None = Field(None, description="Most multiplier updates, over all outer rounds.")
    step_rule: StepRule | None = Field(
        None,
        description="`self_scaling` (default) or `printed` for the `i-` forms; "
        "`diminishing` (q/i, default) or `adaptive` for the subgradient forms. An adaptive step grows 1.5 "
        "times while the subgradient keeps its direction, and is at least halved when it turns.",
    )
    initial_step: float | None = Field(
        None, description="The subgradient's q, in starting prices per budget of excess power."
    )
    accuracy: float | None = Field(
        None, description="The ε in the prox-term's c = ε/ΣD, as a share of the weighted static rate."
    )
    interleaving: Interleaving | None = Field(
        None,
        description="How tied tones are shared: `alternating` is the paper's rule, `balanced` (default) "
        "then moves single tones to meet the budgets, and `off` takes each tone's best solution.",
    )
    grid_step_db: float | None = Field(
        None, description="Distance between the levels of a grid search, from 0.1 to 20."
    )
    reference_line: str | None = Field(
        None, description="Id of the line that ASB and ASB2 protect; by default the weakest."
    )

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        self.to_settings()
        return self

    def to_settings(self) -> Settings:
        return Settings(**self.model_dump())


class AlgorithmInfo(BaseModel):
    """An algorithm that a job or `smc solve` can name."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "static",
                    "when_to_choose": "To see the rates without management.",
                    "settings": {},
                    "step_rules": [],
                    "max_grid_points": None,
                    "same_as": None,
                }
            ]
        }
    )

    name: str = Field(description="What a request gives as `algorithm`.")
    when_to_choose: str = Field(description="What it is good for.")
    settings: dict[str, int | float | str | None] = Field(
        description="The settings that it takes, with their defaults. Null means chosen from the binder."
    )
    step_rules: list[StepRule] = Field(description="The values of `step_rule` that it takes.")
    max_grid_points: float | None = Field(
        description="For an exponential method, the most combinations of power levels, over all tones."
    )
    same_as: str | None = Field(description="The algorithm that makes the very same updates.")


def algorithm_list() -> list[AlgorithmInfo]:
    # Importing the table loads Numba, which a client that only sends settings has no use for.
    from dsm.solver.algorithms import ALGORITHMS

    return [
        AlgorithmInfo(
            name=algorithm.name,
            when_to_choose=algorithm.when_to_choose,
            settings=dict(algorithm.defaults),
            step_rules=list(algorithm.step_rules),
            max_grid_points=algorithm.max_grid_points,
            same_as=algorithm.same_as,
        )
        for algorithm in ALGORITHMS.values()
    ]

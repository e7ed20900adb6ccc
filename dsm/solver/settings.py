"""Choices for the paper's algorithms. `auto` needs none."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Attributes:
    max_iterations: most multiplier updates, or None for the algorithm's own limit.
    """

    max_iterations: int | None = None

"""The copper behind the simulated node: a cable with hidden couplings, whose noise drifts."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from api_schemas.binders import BinderSpec
from api_schemas.settings import LineSettings
from cli.simulation.modems import Modems
from dsm.errors import InputError
from dsm.learning.simulation import CableStatistics, hidden_binder
from dsm.masks.mask import to_mw
from dsm.masks.port import Node, transmit_mw
from dsm.reports.report import find_standard
from dsm.solver.problem import Problem
from dsm.solver.static import static_spectra
from dsm.types import Direction, FloatArray
from smc.planning.problems import prepare_binder

NEAR_FAR_BINDER = BinderSpec.model_validate(
    {
        "profile": "vdsl2-17a",
        "lines": [
            {"id": "near-1", "length_m": 250},
            {"id": "near-2", "length_m": 350},
            {"id": "far-1", "length_m": 900},
            {"id": "far-2", "length_m": 1000},
        ],
    }
)

# How much of one round's drift is left in the next.
_DRIFT_MEMORY = 0.8


@dataclass(frozen=True)
class NoiseSource:
    """Flat noise at some lines' receivers. By default at the longer half of the lines, on every tone."""

    level_dbm_hz: float
    line_ids: Sequence[str] = ()
    range_khz: tuple[float, float] | None = None


class SimulatedLines:
    def __init__(self, spec: BinderSpec, direction: Direction, drift_db: float, seed: int) -> None:
        self._spec, binder = spec, spec.to_binder()
        node = prepare_binder(spec, direction, {}).node
        self._random = np.random.default_rng(seed)
        self._quiet = hidden_binder(node.problem, CableStatistics(), self._random)
        self._ports, self._power_mw = node.ports, node.baseline.power_mw
        standards = [find_standard(binder.profile_of(line).standard) for line in binder.lines]
        self._modems = Modems(node.ports, standards, self._random)
        self._drift_db = drift_db
        # Each line's noise has a level and a tilt, which wander about 0 with a deviation of 1.
        self._wander = self._random.standard_normal((2, self._quiet.line_count))
        self._added_mw = np.zeros_like(self._quiet.noise_mw)

    @property
    def line_ids(self) -> tuple[str, ...]:
        return self._quiet.line_ids

    def drift(self) -> None:
        fresh = self._random.standard_normal(self._wander.shape)
        self._wander = _DRIFT_MEMORY * self._wander + np.sqrt(1 - _DRIFT_MEMORY**2) * fresh

    def noise_of(self, source: NoiseSource) -> FloatArray:
        """[K, N] mW that the source would add."""
        problem = self._quiet
        for line_id in source.line_ids:
            if line_id not in problem.line_ids:
                raise InputError("--noise-line", f"the binder has no line {line_id!r}")
        strength = problem.direct_gain.sum(axis=0)
        is_hit = (
            np.isin(problem.line_ids, source.line_ids) if source.line_ids else strength <= np.median(strength)
        )
        khz = problem.tones * problem.tone_spacing_hz / 1000
        low_khz, high_khz = source.range_khz or (0, np.inf)
        if not (in_range := (low_khz <= khz) & (khz <= high_khz)).any():
            raise InputError(
                "--noise-khz",
                f"holds no {problem.direction} tone; they span {khz[0]:.0f} to {khz[-1]:.0f} kHz",
            )
        return to_mw(
            np.where(np.outer(in_range, is_hit), source.level_dbm_hz, -np.inf), problem.tone_spacing_hz
        )

    def add_noise(self, noise_mw: FloatArray) -> None:
        self._added_mw += noise_mw

    def configure(self, settings: Mapping[str, LineSettings]) -> None:
        """A line that is left out runs its baseline."""
        given = [settings.get(line_id, LineSettings()).to_settings(line_id) for line_id in self.line_ids]
        self._power_mw = transmit_mw(self._ports, given)

    def reports(self) -> bytes:
        """Every running line's Hlog, QLN and SNR as its modem would code them, in one upload."""
        names = [line.report_line or line.id for line in self._spec.lines]
        measured = self._modems.reports(self._problem(), self._power_mw)
        reports = [{"line": names[line], **report} for line, report in measured.items()]
        return json.dumps(reports).encode()

    def rates_bps(self) -> list[dict[str, float]]:
        """On today's noise: as the ports run, in the baseline, and with evenly spread budgets."""
        problem = self._problem()
        spectra = self._power_mw, Node(problem, self._ports).baseline.power_mw, static_spectra(problem)
        return [dict(zip(self.line_ids, problem.rates_bps(each).tolist(), strict=True)) for each in spectra]

    def _problem(self) -> Problem:
        level, tilt = self._wander
        drift_db = self._drift_db * (level + np.outer(np.linspace(-0.5, 0.5, self._quiet.tone_count), tilt))
        return replace(self._quiet, noise_mw=self._quiet.noise_mw * 10 ** (drift_db / 10) + self._added_mw)

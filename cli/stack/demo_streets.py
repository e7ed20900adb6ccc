"""The demo's small network: streets with tiers and simulated cables, some of whose lines are faulty."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from api_schemas.binders import BinderSpec
from api_schemas.settings import LineSettings
from cli.simulation.lines import SimulatedLines
from dsm.diagnosis.faults import Faults
from dsm.plant.binder import DEFAULT_GAP_DB
from dsm.reports.codes import coding_of
from dsm.reports.report import DIRECTIONS
from dsm.solver.problem import Problem
from dsm.types import Direction

_DRIFT_DB = 0.7
_MOST_BITS = 15
# What was sold upstream, beside each downstream rate; in Mbit/s.
_UPSTREAM_TIERS = {25: 5, 50: 10, 100: 40}


@dataclass(frozen=True)
class Street:
    """A binder and its history.

    Attributes:
        days_ago: when it was polled, the oldest first.
        faults: by line, for as long as it has been polled.
        new_faults: by line, since the last poll but one.
        fate: what becomes of its plans; None if it is not in the demo's batch.
    """

    spec: BinderSpec
    days_ago: Sequence[float] = (4, 2, 1, 0.1)
    faults: Mapping[str, Faults] = field(default_factory=dict)
    new_faults: Mapping[str, Faults] = field(default_factory=dict)
    fate: Literal["planned", "applied", "rolled back", "under a policy"] | None = None


def streets() -> dict[str, Street]:
    passing = [{"id": f"ex/{n}", "profile": "adsl2plus", "length_m": 2600 + 200 * n} for n in range(1, 4)]
    cabinet = [line | {"start_m": 2400} for line in _ports(7, (250, 50), (400, 50), (600, 25))]
    return {
        "mill-lane": Street(
            _binder(_ports(1, (200, 50), (300, 50), (450, 100), (600, 50), (750, 50), (900, 25))),
            faults={"1/1/3": Faults(tap_m=24)},
            fate="planned",
        ),
        "station-road": Street(
            _binder(_ports(2, (150, 25), (250, 50), (550, 50), (700, 50), (850, 25))),
            new_faults={"1/2/4": Faults(noise_rise_db=30)},
        ),
        "harbour-street": Street(
            _binder(_ports(3, (200, 25), (300, 25), (500, 100), (650, 50), (800, 50))),
            faults={"1/3/4": Faults(stations_khz=(909, 1215, 6070, 7310))},
            fate="applied",
        ),
        "orchard-way": Street(
            _binder(_ports(4, (150, 50), (250, 25), (500, 100), (800, 50))), fate="under a policy"
        ),
        "church-hill": Street(
            _binder(_ports(5, (200, 25), (350, 50), (550, 100), (950, 50))), fate="rolled back"
        ),
        "quarry-road": Street(_binder(_ports(6, (300, 50), (500, 50), (800, 25))), days_ago=(47, 45)),
        "old-market": Street(
            _binder([*passing, *cabinet]), days_ago=(3, 0.5), faults={"1/7/2": Faults(extra_loss_db=18)}
        ),
    }


def _ports(card: int, *lines: tuple[int, int]) -> list[dict[str, Any]]:
    """From each line's length in metres, and the downstream Mbit/s that it was sold."""
    return [
        {
            "id": f"1/{card}/{port}",
            "length_m": length_m,
            "tier_bps": {"downstream": 1e6 * mbps, "upstream": 1e6 * _UPSTREAM_TIERS[mbps]},
        }
        for port, (length_m, mbps) in enumerate(lines, 1)
    ]


def _binder(lines: Sequence[object]) -> BinderSpec:
    return BinderSpec.model_validate({"profile": "vdsl2-17a", "lines": lines})


class _FaultyLines(SimulatedLines):
    faults: Mapping[str, Faults] = {}

    def _problem(self) -> Problem:
        sound = super()._problem()
        gain, noise_mw = sound.gain.copy(), sound.noise_mw.copy()
        hz = np.asarray(sound.tones * sound.tone_spacing_hz, np.float64)
        for line_id, faults in self.faults.items():
            line = sound.line_ids.index(line_id)
            noise_dbm_hz = 10 * np.log10(noise_mw[:, line] / sound.tone_spacing_hz)
            change_db, noise_dbm_hz = faults.applied(hz, np.zeros(len(hz)), noise_dbm_hz)
            gain[:, line, line] *= 10 ** (change_db / 10)
            noise_mw[:, line] = 10 ** (noise_dbm_hz / 10) * sound.tone_spacing_hz
        return replace(sound, gain=gain, noise_mw=noise_mw)


class SimulatedStreet:
    """Both directions of one cable, which is the same cable in every run."""

    def __init__(self, spec: BinderSpec, seed: int = 1) -> None:
        self._sides = {side: _FaultyLines(spec, side, _DRIFT_DB, seed) for side in DIRECTIONS}

    def configure(self, direction: Direction, settings: Mapping[str, LineSettings]) -> None:
        self._sides[direction].configure(settings)

    def poll(self, faults: Mapping[str, Faults]) -> list[dict[str, Any]]:
        """Each line's report, as G.997.1 codes."""
        by_line: dict[str, dict[str, Any]] = {}
        for side, lines in self._sides.items():
            lines.faults = faults
            lines.drift()
            for report in json.loads(lines.reports()):
                report[side]["bits"] = _bit_loading(report[side])
                by_line.setdefault(report["line"], {}).update(report)
        return list(by_line.values())


def _bit_loading(tables: Mapping[str, Any]) -> list[int]:
    """For each tone, what a modem would load at the SNR of these coded tables."""
    snr_db = np.repeat(coding_of("snr", "vdsl2").decode(np.array(tables["snr"])), tables["group_size"])
    bits = np.log2(1 + np.nan_to_num(10 ** ((snr_db - DEFAULT_GAP_DB) / 10)))
    loading: list[int] = np.minimum(bits, _MOST_BITS).astype(int).tolist()
    return loading

"""What the demo shows: the paper's scenarios, and three binders where spectrum management pays."""

from typing import Any

from api_schemas.binders import BinderFile
from dsm.plant.profiles import find_profile
from dsm.plant.scenarios import PAPER_SCENARIOS, Scenario


def demo_binders() -> dict[str, BinderFile]:
    """The paper's scenarios as binders: its lines, tones and power, under a real profile's limits."""
    return {name: _demo_binder(scenario) for name, scenario in PAPER_SCENARIOS.items()}


def field_binders() -> dict[str, BinderFile]:
    """ADSL2+ lines that pass a VDSL2 cabinet, a vectored group beside legacy lines, and tiers."""
    exchange = [{"id": f"adsl-{n}", "profile": "adsl2plus", "length_m": 3000 + 200 * n} for n in range(1, 5)]
    # With no weight, these only keep what they have, and all the gain goes to the exchange lines.
    cabinet = [{"id": f"vdsl-{n}", "start_m": 3000, "length_m": 200 * n, "weight": 0} for n in range(1, 5)]
    group = [
        {"id": f"vectored-{n}", "length_m": 200 + 60 * n, "vector_group": "dslam-1"} for n in range(1, 7)
    ]
    held = {"tier_bps": {"downstream": 50e6}, "min_rate_bps": {"downstream": 40e6}}
    legacy = [{"id": f"legacy-{n}", "length_m": 200 + 100 * n, **held} for n in range(1, 3)]
    sold = [
        {"id": f"line-{n}", "length_m": 200 + 50 * n, "tier_bps": {"downstream": tier_bps}}
        for n, tier_bps in enumerate([25e6, 100e6, 50e6] * 3, 1)
    ]
    cases: dict[str, list[Any]] = {
        "adsl-past-cabinet": [*exchange, *cabinet],
        "vectored-and-legacy": [*group, *legacy],
        "tiers": sold,
    }
    return {
        name: BinderFile(profile="vdsl2-17a", direction="downstream", lines=lines)
        for name, lines in cases.items()
    }


def _demo_binder(scenario: Scenario) -> BinderFile:
    profile = find_profile("adsl2plus" if scenario.direction == "downstream" else "vdsl2-17a")
    khz = profile.tone_spacing_hz / 1000
    bands_khz = [(tones.start * khz, tones.stop * khz) for tones in scenario.tone_ranges]
    lines = [
        {"id": f"line-{number}", "start_m": start_m, "length_m": length_m}
        for number, (start_m, length_m) in enumerate(scenario.spans_m, 1)
    ]
    overrides = {scenario.direction: {"bands_khz": bands_khz, "power_dbm": scenario.power_dbm}}
    return BinderFile.model_validate(
        {
            "profile": profile.name,
            "direction": scenario.direction,
            "lines": lines,
            "profile_overrides": overrides,
        }
    )

"""Small inputs for the service."""

import numpy as np

TINY_TONES = range(33, 65)


def small_problem(**changes):
    """The arrays of a problem file with two lines on eight tones."""
    return {
        "tones": np.arange(100, 108),
        "direction": "downstream",
        "gain": np.tile([[1e-3, 1e-7], [1e-6, 1e-2]], (8, 1, 1)),
        "noise_mw": np.full((8, 2), 4e-11),
        "limit_mw": np.full((8, 2), 0.4),
        "budget_mw": np.ones(2),
        "weight": np.ones(2),
        "gap_db": 12.9,
        "tone_spacing_hz": 4312.5,
        "symbol_rate_hz": 4000.0,
    } | changes


def tiny_binder():
    """A far and a near line on TINY_TONES: little to compute, and something for a mask to gain."""
    return {
        "profile": "adsl2plus",
        "profile_overrides": {"downstream": {"bands_khz": [[140, 280]]}},
        "lines": [{"id": "a", "length_m": 5000}, {"id": "b", "length_m": 1000, "start_m": 4000}],
    }


def csv_report(loss_db=20.0, direction="downstream", tones=range(6, 512)):
    """A flat channel, by default over all of ADSL2+."""
    rows = (f"{tone},{-loss_db},-135,{direction}" for tone in tones)
    return "\n".join(["tone,hlog_db,qln_dbm_hz,direction", *rows]) + "\n"

"""Small inputs for the service."""

import numpy as np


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


def csv_report(loss_db=20.0, direction="downstream"):
    """A flat channel over all of ADSL2+."""
    rows = (f"{tone},{-loss_db},-135,{direction}" for tone in range(6, 512))
    return "\n".join(["tone,hlog_db,qln_dbm_hz,direction", *rows]) + "\n"

"""Reports of one line, as CSV, with a bridged tap or another noise if wanted."""

from urllib.parse import quote

import numpy as np

from dsm.diagnosis.loss import cable_gain_db
from dsm.plant.cables import Section
from dsm.plant.profiles import find_profile
from tests.stack.api import body_of

AWKWARD_IDS = ("1/1/3", "<b>", "a b#?%", "1/reports")
_SPEED_M_PER_S = 2e8


def line_path(binder_id, line_id):
    return f"/v1/binders/{binder_id}/lines/{quote(line_id, safe='')}"


def report_csv(
    profile, length_m, directions=("downstream",), *, tap_m=0, qln_dbm_hz=-135, stated_bps="", seed=0
):
    known, random = find_profile(profile), np.random.default_rng(seed)
    rows = ["direction,tone,hlog_db,qln_dbm_hz,snr_db,bits,attainable_rate_bps"]
    for direction in directions:
        tones = known.tones(direction)
        hz = tones * known.tone_spacing_hz
        stub = np.tanh(tap_m * (2e-3 * np.sqrt(hz / 1e6) + 2j * np.pi * hz / _SPEED_M_PER_S))
        hlog_db = cable_gain_db([Section("24awg", length_m)], hz) - 20 * np.log10(np.abs(1 + stub / 2))
        qln = qln_dbm_hz + random.normal(0, 0.7, len(tones))
        snr_db = np.clip(-60 + hlog_db - qln, 0, 90)
        bits = np.clip((snr_db - 12) // 3, 0, known.max_bits)
        rows += [
            f"{direction},{tone},{gain:.1f},{noise:.1f},{snr:.1f},{loaded:.0f},{stated_bps}"
            for tone, gain, noise, snr, loaded in zip(tones, hlog_db, qln, snr_db, bits, strict=True)
            if gain > -90
        ]
    return "\n".join(rows)


def upload(api, binder_id, line_id, csv, measured_at=None):
    """The report's id."""
    query = {"measured_at": measured_at} if measured_at else {}
    return body_of(api.post(f"{line_path(binder_id, line_id)}/reports", content=csv, params=query), 201)["id"]

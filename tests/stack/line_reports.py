"""Reports of one line, as CSV, on a sound pair with flat noise."""

from urllib.parse import quote

import numpy as np

from dsm.diagnosis.loss import cable_gain_db
from dsm.plant.cables import Section
from dsm.plant.profiles import find_profile
from tests.stack.api import body_of

AWKWARD_IDS = ("1/1/3", "<b>", "a b#?%", "1/reports")


def line_path(binder_id, line_id):
    return f"/v1/binders/{binder_id}/lines/{quote(line_id, safe='')}"


def report_csv(profile, length_m, directions=("downstream",), *, qln_dbm_hz=-135, seed=0):
    known, random = find_profile(profile), np.random.default_rng(seed)
    rows = ["direction,tone,hlog_db,qln_dbm_hz,snr_db,bits"]
    for direction in directions:
        tones = known.tones(direction)
        hz = tones * known.tone_spacing_hz
        hlog_db = cable_gain_db([Section("24awg", length_m)], hz)
        qln = qln_dbm_hz + random.normal(0, 0.7, len(tones))
        snr_db = np.clip(-60 + hlog_db - qln, 0, 90)
        bits = np.clip((snr_db - 12) // 3, 0, known.max_bits)
        rows += [
            f"{direction},{tone},{gain:.1f},{noise:.1f},{snr:.1f},{loaded:.0f}"
            for tone, gain, noise, snr, loaded in zip(tones, hlog_db, qln, snr_db, bits, strict=True)
            if gain > -90
        ]
    return "\n".join(rows)


def upload(api, binder_id, line_id, csv, measured_at=None):
    """The report's id."""
    query = {"measured_at": measured_at} if measured_at else {}
    return body_of(api.post(f"{line_path(binder_id, line_id)}/reports", content=csv, params=query), 201)["id"]

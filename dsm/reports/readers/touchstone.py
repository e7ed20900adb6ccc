"""A network analyser's measurement of a cable, with one balanced port at each end of each pair."""

import numpy as np

from dsm.errors import InputError
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.readers.touchstone_sweep import LOWEST_DB, is_touchstone, read_sweep
from dsm.reports.report import DIRECTIONS, MOST_TONES, Crosstalk
from dsm.types import FloatArray

_LINE_OHM = 100
# Room for errors of calibration.
_HIGHEST_PASSIVE_DB = 3.0


def read(document: Document) -> list[Draft] | None:
    """Lines are named 1, 2, ... in the order of their ports; the lower port of each is its network end."""
    if not is_touchstone(document.text):
        return None
    sweep = read_sweep(document.text)
    if not (sweep.gain_db <= _HIGHEST_PASSIVE_DB).all():
        cause = "has gains above 1, which no cable has; check that the option line says DB, MA or RI rightly"
        raise InputError("report", cause)
    hz, (gain_db, notes) = sweep.hz, _completed(sweep.gain_db)
    if not np.allclose(sweep.ohm, _LINE_OHM, rtol=0.2):
        notes.append(
            f"the ports are of {sweep.ohm.real.max():g} Ω; each is taken as a whole pair behind a balun"
        )
    ends = _pair_ends(gain_db)
    tone_hz = np.arange(min(hz[-1] // document.tone_spacing_hz + 1, MOST_TONES)) * document.tone_spacing_hz
    drafts = []
    for victim in range(len(ends)):
        draft = Draft("touchstone", str(victim + 1), tone_spacing_hz=document.tone_spacing_hz)
        for note in *sweep.warnings, *notes:
            draft.warn(note)
        for direction, (sender, receiver) in zip(DIRECTIONS, ((0, 1), (1, 0)), strict=True):
            for disturber, ports in enumerate(ends):
                path_db = gain_db[:, ends[victim][receiver], ports[sender]]
                by_tone = np.interp(tone_hz, hz, path_db, left=np.nan, right=np.nan)
                if disturber == victim:
                    draft.tables[direction, "hlog"] = by_tone
                elif path_db.max() > LOWEST_DB:
                    draft.add_crosstalk(direction, Crosstalk(str(disturber + 1), "absolute", by_tone))
        drafts.append(draft)
    return drafts


def _completed(gain_db: FloatArray) -> tuple[FloatArray, list[str]]:
    """A one-path analyser writes zeros for what it cannot measure, which in decibels would mean no loss.

    A cable is reciprocal, so such a path has the gain of the way back.
    """
    unmeasured = (gain_db == 0).all(axis=0) | (gain_db <= LOWEST_DB).all(axis=0)
    gain_db = np.where(unmeasured, LOWEST_DB, gain_db)
    if not (one_way := unmeasured & ~unmeasured.T).any():
        return gain_db, []
    note = "paths that were measured one way only are taken to be the same both ways"
    return np.where(one_way, gain_db.transpose(0, 2, 1), gain_db), [note]


def _pair_ends(gain_db: FloatArray) -> list[tuple[int, int]]:
    """Each pair's two ports. At the lowest frequencies, a pair passes far more than any crosstalk."""
    low_db = gain_db[: max(len(gain_db) // 50, 1)].mean(axis=0)
    np.fill_diagonal(low_db, -np.inf)
    partner = low_db.argmax(axis=0).tolist()
    for port, other in enumerate(partner):
        if partner[other] != port or low_db[other, port] <= LOWEST_DB:
            raise InputError(
                f"port {port + 1}", "is not plainly one end of a pair: no port is its through path"
            )
    return [(port, other) for port, other in enumerate(partner) if port < other]

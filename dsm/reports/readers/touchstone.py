"""A network analyser's measurement of a cable, with one balanced port at each end of each pair."""

import io
import math
import re
import warnings

import numpy as np
from numpy.typing import NDArray

from dsm.errors import InputError
from dsm.parsing.text import plain_minus
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.report import DIRECTIONS, MOST_TONES, Crosstalk
from dsm.types import FloatArray

_OPTION_LINE = re.compile(r"^[ \t]*#[ \t]*[kmg]?hz[ \t]+[syzgh][ \t]+(?:db|ma|ri)\b", re.I | re.M)
_STATED_PORTS = re.compile(r"^[ \t]*\[Number of Ports\][ \t]*([0-9]{1,9})", re.I | re.M)
_MOST_PORTS = 200
_LINE_OHM = 100
_LOWEST_DB = -300.0
# Room for errors of calibration.
_HIGHEST_PASSIVE_DB = 3.0


def is_touchstone(text: str) -> bool:
    return bool(_OPTION_LINE.search(text))


def read(document: Document) -> list[Draft] | None:
    """Lines are named 1, 2, ... in the order of their ports; the lower port of each is its network end."""
    if not is_touchstone(document.text):
        return None
    hz, gain_db, ohm = _measurement(plain_minus(document.text))
    ends = _pair_ends(gain_db)
    tone_hz = np.arange(min(hz[-1] // document.tone_spacing_hz + 1, MOST_TONES)) * document.tone_spacing_hz
    drafts = []
    for victim in range(len(ends)):
        draft = Draft("touchstone", str(victim + 1), tone_spacing_hz=document.tone_spacing_hz)
        if not np.allclose(ohm, _LINE_OHM, rtol=0.2):
            draft.warn(f"the ports are of {ohm.real.max():g} Ω; each is taken as a whole pair behind a balun")
        for direction, (sender, receiver) in zip(DIRECTIONS, ((0, 1), (1, 0)), strict=True):
            for disturber, ports in enumerate(ends):
                path_db = gain_db[:, ends[victim][receiver], ports[sender]]
                by_tone = np.interp(tone_hz, hz, path_db, left=np.nan, right=np.nan)
                if disturber == victim:
                    draft.tables[direction, "hlog"] = by_tone
                elif path_db.max() > _LOWEST_DB:
                    draft.add_crosstalk(direction, Crosstalk(str(disturber + 1), "absolute", by_tone))
        drafts.append(draft)
    return drafts


def _measurement(text: str) -> tuple[FloatArray, FloatArray, NDArray[np.complex128]]:
    """Frequencies, [frequency, receiving port, sending port] gains in dB, and the ports' impedances."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError as error:
        cause = "is Touchstone, which needs scikit-rf: install dsl-smc with its extra [touchstone]"
        raise InputError("report", cause) from error
    file = io.StringIO(text)
    file.name = f"cable.s{_port_count(text)}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            measured = Touchstone(file)
            hz, scattering = measured.get_sparameter_arrays()
            gain_db = np.maximum(20 * np.log10(np.abs(scattering)), _LOWEST_DB)
    except MemoryError:
        raise
    except Exception as error:  # The library has no error of its own for a damaged file.
        raise InputError("report", f"is Touchstone that is cut off or damaged ({str(error)[:80]})") from error
    if (
        len(hz) < 2
        or len(hz) != len(gain_db)
        or not (np.diff(hz) > 0).all()
        or not 0 <= hz[0] < hz[-1] < 1e13
    ):
        raise InputError("report", "a Touchstone sweep needs two or more frequencies, in ascending order")
    if not (gain_db <= _HIGHEST_PASSIVE_DB).all():
        cause = "has gains above 1, which no cable has; check that the option line says DB, MA or RI rightly"
        raise InputError("report", cause)
    return hz, gain_db, np.asarray(measured.z0)


def _port_count(text: str) -> int:
    """Version 1 leaves this to the file's name. Only a row that starts a frequency has an odd length."""
    if stated := _STATED_PORTS.search(text):
        ports = int(stated[1])
    else:
        rows = (line.partition("!")[0].split() for line in text.split("\n"))
        count = 0
        for row in (row for row in rows if row and row[0][0] not in "#["):
            if count and len(row) % 2:
                break
            count += len(row)
        ports = math.isqrt(count // 2)
        if count != 1 + 2 * ports**2:
            raise InputError(
                "report", f"is Touchstone with {count} numbers for a frequency: no square matrix"
            )
    if ports % 2 or not 2 <= ports <= _MOST_PORTS:
        raise InputError("report", f"has {ports} ports; a cable has two for each pair, at most {_MOST_PORTS}")
    return ports


def _pair_ends(gain_db: FloatArray) -> list[tuple[int, int]]:
    """Each pair's two ports. At the lowest frequencies, a pair passes far more than any crosstalk."""
    low_db = gain_db[: max(len(gain_db) // 50, 1)].mean(axis=0)
    np.fill_diagonal(low_db, -np.inf)
    partner = low_db.argmax(axis=0).tolist()
    for port, other in enumerate(partner):
        if partner[other] != port or low_db[other, port] <= _LOWEST_DB:
            raise InputError(
                f"port {port + 1}", "is not plainly one end of a pair: no port is its through path"
            )
    return [(port, other) for port, other in enumerate(partner) if port < other]

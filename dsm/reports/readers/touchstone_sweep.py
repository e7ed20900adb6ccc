"""The text of a Touchstone file, version 1 or 2, to the gains between its ports. scikit-rf does the sums."""

import io
import math
import re
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsm.errors import InputError
from dsm.parsing.text import plain_minus, quoted
from dsm.types import FloatArray

LOWEST_DB = -300.0
_MOST_PORTS = 200
_NOISE_COLUMNS = 5
# The options may stand in any order, and each has a default.
_DEFAULT_OPTIONS = {"unit": "ghz", "parameter": "s", "format": "ma", "ohm": "50"}
_OPTION = re.compile(
    r"[ \t]*+(?:(?P<unit>[kmg]?hz)|(?P<parameter>[syzgh])|(?P<format>db|ma|ri)"
    r"|r(?P<ohm>(?:[ \t]*+[0-9][-+.,0-9ej]*+)++)(?:[ \t]*+ohms?)?)(?!\w)",
    re.I,
)
_OPTION_LINE = re.compile(r"^[ \t]*+#(.*)", re.M)
# Comments go, since scikit-rf takes those that begin with "Port" or "Gamma" for a field solver's data.
_COMMENT = re.compile(r"!.*")
_INFORMATION = re.compile(r"\[begin information\](?s:.*?)(?:\[end information\]|\Z)")
_NUMBER = r"[-+]?(?:(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:e[-+]?[0-9]++)?|inf(?:inity)?)(?!\S)"
_STRAY_LINE = re.compile(rf"^(?! *+[#\[]|(?: *+{_NUMBER})*+ *+$).*", re.M)
_STATED_PORTS = re.compile(r"^ *+\[number of ports\] *+([0-9]{1,9})", re.M)


@dataclass(frozen=True)
class Sweep:
    """`gain_db` is [frequency, receiving port, sending port], and `ohm` is [frequency, port]."""

    hz: FloatArray
    gain_db: FloatArray
    ohm: NDArray[np.complex128]
    warnings: list[str]


def is_touchstone(text: str) -> bool:
    return _options(text) is not None


def read_sweep(text: str) -> Sweep:
    """Of a mixed-mode file, the common-mode ports are left out: DSL is sent differentially."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError as error:
        cause = "is Touchstone, which needs scikit-rf: install dsl-smc with its extra [touchstone]"
        raise InputError("report", cause) from error
    text = _in_standard_form(text)
    file = io.StringIO(text)
    file.name = f"cable.s{_port_count(text)}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            measured = Touchstone(file)
            hz, scattering = measured.get_sparameter_arrays()
            ports = np.flatnonzero(measured.port_modes != "C")
            gain_db = np.maximum(20 * np.log10(np.abs(scattering[:, *np.ix_(ports, ports)])), LOWEST_DB)
    except MemoryError:
        raise
    except Exception as error:  # The library has no error of its own for a damaged file.
        raise InputError("report", f"is Touchstone that is cut off or damaged ({str(error)[:80]})") from error
    _check_port_count(len(ports))
    # With two ports, what follows a step back in frequency is taken for an amplifier's noise figures.
    steps_back = measured.noise is not None and measured.noise.shape[1] != _NOISE_COLUMNS
    if steps_back or len(hz) < 2 or len(hz) != len(gain_db) or not _ascends(hz):
        raise InputError("report", "a Touchstone sweep needs two or more frequencies, in ascending order")
    notes = []
    if (measured.frequency_nb or 0) > len(hz):
        notes.append(f"the file is cut off: it has {len(hz)} of its {measured.frequency_nb} frequencies")
    return Sweep(hz, gain_db, np.asarray(measured.z0)[:, ports], notes)


def _ascends(hz: FloatArray) -> bool:
    return bool((np.diff(hz) > 0).all() and 0 <= hz[0] < hz[-1] < 1e13)


def _options(text: str) -> dict[str, str] | None:
    """Those of the option line. It takes three different ones to tell it from a comment in a table."""
    for line in _OPTION_LINE.finditer(text):
        options: dict[str, str] = {}
        at = line.start(1)
        while (option := _OPTION.match(text, at)) and option.lastgroup not in options:
            options |= {name: value for name, value in option.groupdict().items() if value}
            at = option.end()
        if len(options) >= 3:
            return _DEFAULT_OPTIONS | options
    return None


def _in_standard_form(text: str) -> str:
    """Keywords, one whole option line, and rows of numbers with decimal points."""
    text = _COMMENT.sub("", plain_minus(text)).replace("\t", " ").lower()
    text = _INFORMATION.sub(lambda block: "\n" * block[0].count("\n"), text)
    if stray := _STRAY_LINE.search(text):
        number = text.count("\n", 0, stray.start()) + 1
        cause = f"{quoted(stray[0].strip())} is not numbers between spaces; a comment begins with !"
        raise InputError(f"line {number}", cause)
    options = "# {unit} {parameter} {format} r {ohm}".format_map(_options(text) or _DEFAULT_OPTIONS)
    rows = [options, *_OPTION_LINE.sub("", text).split("\n")]
    # In a keyword's value, a comma joins the two ports of a pair.
    return "\n".join(row if "[mixed-mode" in row else row.replace(",", ".") for row in rows)


def _port_count(text: str) -> int:
    """Version 1 leaves this to the file's name. Only a row that starts a frequency has an odd length."""
    if stated := _STATED_PORTS.search(text):
        ports = int(stated[1])
    else:
        count = 0
        for row in (row for row in map(str.split, text.split("\n")) if row and row[0][0] not in "#["):
            if count and len(row) % 2:
                break
            count += len(row)
        ports = math.isqrt(count // 2)
        if count != 1 + 2 * ports**2:
            raise InputError(
                "report", f"is Touchstone with {count} numbers for a frequency: no square matrix"
            )
    _check_port_count(ports)
    return ports


def _check_port_count(ports: int) -> None:
    if ports % 2 or not 2 <= ports <= _MOST_PORTS:
        raise InputError("report", f"has {ports} ports; a cable has two for each pair, at most {_MOST_PORTS}")

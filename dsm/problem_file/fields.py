"""From a file's named arrays to a problem."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsm.errors import InputError
from dsm.solver.problem import Problem

Arrays = dict[str, NDArray[Any]]

_SCALARS = ("gap_db", "tone_spacing_hz", "symbol_rate_hz", "max_bits", "integer_bits", "direction")
_VECTORS = ("tones", "budget_mw", "weight", "extra_margin_db", "unmanaged")
_REQUIRED = ("tones", "direction", "gain", "noise_mw", "limit_mw", "budget_mw", "weight", *_SCALARS[:3])
KEYS = (*_REQUIRED, "max_bits", "integer_bits", "extra_margin_db", "unmanaged")


def check_keys(present: Collection[str]) -> None:
    """Other keys are the user's own business, unless one looks like a key of ours, misspelt."""
    absent = [key for key in KEYS if key not in present]
    near = {
        match: key
        for key in present
        if key not in KEYS
        for match in get_close_matches(key.lower(), absent, 1, 0.85)
    }
    if missing := [key for key in _REQUIRED if key in absent]:
        hint = f"; it has {near[missing[0]]!r}" if missing[0] in near else ""
        raise InputError(", ".join(missing), f"missing from the problem file{hint}")
    for meant, key in near.items():
        raise InputError(key, f"is not a known key; is it meant to be {meant}?")


def problem_from(arrays: Mapping[str, NDArray[Any]]) -> Problem:
    fields: dict[str, Any] = {key: _as_problem_has_it(key, array) for key, array in arrays.items()}
    for key in _SCALARS:
        if key in arrays:
            if arrays[key].size != 1:
                raise InputError(key, f"expected one value, got shape {arrays[key].shape}")
            fields[key] = arrays[key].item()
    direction = fields["direction"]
    direction = direction.decode("ascii", "replace") if isinstance(direction, bytes) else str(direction)
    fields["direction"] = direction.strip().lower()[:40]
    if fields.setdefault("integer_bits", False) not in (True, False):
        raise InputError("integer_bits", "must be true or false")
    fields["integer_bits"] = bool(fields["integer_bits"])
    with np.errstate(all="ignore"):
        return Problem(**fields)


def _as_problem_has_it(key: str, array: NDArray[Any]) -> NDArray[Any]:
    """MATLAB has no vectors and drops the last dimensions of one line's gain; an `.npz` may stem from it."""
    if key in _VECTORS and array.ndim == 2 and 1 in array.shape:
        return array.ravel()
    if key == "gain" and array.ndim == 2 and array.shape[1] == 1:
        return array[:, :, None]
    return array

"""What was learned of a binder, and its stored form."""

import io
import json
import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dsm.errors import InputError
from dsm.learning.model import NOISE_SOURCES, BinderModel
from dsm.types import BoolArray, Float32Array, IntArray

# The number changes with the layout, and with the shapes in `model.py` that the strengths multiply.
_STORED_PREFIX = b"SMC-ESTIMATE 1\n"
_ARRAYS = (
    "tones",
    "has_evidence",
    "strength",
    "deviation",
    "deviation_step",
    "level_db",
    "level_sd_db",
    "ingress_at",
    "ingress_mw",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """The posterior for N receivers of C sources on G cells; `forecast.py` puts it to use.

    Attributes:
        has_evidence: [N] lines whose own reports show what they hear with their neighbours sending. The
            others keep the model's noise, and their couplings follow each pair's other way and the binder.
        warnings: each names its line.
        strength: [N, G, C] posterior means, in linear power.
        deviation: [N, B, C, draws] draws less the mean, on B blocks of cells, in steps of `deviation_step`.
        deviation_step: [N, B, C].
        level_db, level_sd_db: [receiver, transmitter] each pair's level against the worst case, over all
            tones, and its standard deviation.
        ingress_at, ingress_mw: flat positions in a [K, N] array, and the narrow noise that is added there.
    """

    line_ids: tuple[str, ...]
    tones: IntArray
    has_evidence: BoolArray
    warnings: tuple[str, ...]
    strength: Float32Array
    deviation: NDArray[np.int8]
    deviation_step: Float32Array
    level_db: Float32Array
    level_sd_db: Float32Array
    ingress_at: IntArray
    ingress_mw: Float32Array

    def check(self, model: BinderModel) -> None:
        problem = model.worst_case
        shape = (problem.line_count, len(model.cell_starts), problem.line_count + NOISE_SOURCES)
        same_tones = np.array_equal(self.tones, problem.tones) and self.strength.shape == shape
        if self.line_ids != problem.line_ids or not same_tones:
            raise InputError("estimate", "was made for other lines or tones; estimate again")

    def to_bytes(self) -> bytes:
        """A version line, then, compressed, a line of JSON and the arrays in NumPy's format."""
        body = io.BytesIO()
        body.write(json.dumps({"line_ids": self.line_ids, "warnings": self.warnings}).encode() + b"\n")
        for name in _ARRAYS:
            np.save(body, getattr(self, name), allow_pickle=False)
        return _STORED_PREFIX + zlib.compress(body.getvalue(), 1)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        if not stored.startswith(_STORED_PREFIX):
            raise InputError("estimate", "is not in a stored form that this version can read")
        try:
            body = io.BytesIO(zlib.decompress(stored[len(_STORED_PREFIX) :]))
            header = json.loads(body.readline())
            arrays = {name: np.load(body, allow_pickle=False) for name in _ARRAYS}
            return cls(line_ids=tuple(header["line_ids"]), warnings=tuple(header["warnings"]), **arrays)
        except (zlib.error, ValueError, EOFError, KeyError) as error:
            raise InputError("estimate", "is damaged; estimate again") from error


def block_starts(cells: int, blocks: int) -> IntArray:
    """The first cell of each block."""
    return np.arange(blocks) * cells // blocks

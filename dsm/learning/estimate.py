"""What was learned of a binder, and its stored form."""

import io
import json
import struct
import zlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsm.errors import InputError
from dsm.learning.model import NOISE_SOURCES, BinderModel
from dsm.packing import pack_floats, unpack_floats
from dsm.types import BoolArray, Float32Array, IntArray
from dsm.warning import Caution, Harm, harm_of

# The number changes with the layout, and with the shapes in `model.py` that the strengths multiply.
_STORED_PREFIX = b"SMC-ESTIMATE 2\n"
_ARRAYS = (
    "has_evidence",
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
        warnings: each names its lines.
        strength: [N, G, C] posterior means, in linear power, as `rounded_strength` gives them.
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

    @property
    def has_doubt(self) -> bool:
        return self.deviation.size > 0

    def means_only(self) -> Self:
        """Far smaller. It gives the expected problem, and no forecast or table of disturbers."""
        names = "deviation", "deviation_step", "level_db", "level_sd_db"
        return replace(self, **{name: getattr(self, name)[:0] for name in names})

    def to_bytes(self) -> bytes:
        """A version line, then, compressed, a line of JSON, arrays in NumPy's format, and the strengths."""
        body = io.BytesIO()
        harms = [harm_of(warning).name for warning in self.warnings]
        header = {"line_ids": self.line_ids, "warnings": self.warnings, "harms": harms}
        body.write(json.dumps(header).encode() + b"\n")
        np.save(body, np.diff(self.tones, prepend=0), allow_pickle=False)
        for name in _ARRAYS:
            np.save(body, getattr(self, name), allow_pickle=False)
        body.write(pack_floats(self.strength.transpose(0, 2, 1)))
        return _STORED_PREFIX + zlib.compress(body.getvalue(), 1)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        if not stored.startswith(_STORED_PREFIX):
            raise InputError("estimate", "is not in a stored form that this version can read")
        try:
            body = io.BytesIO(zlib.decompress(stored[len(_STORED_PREFIX) :]))
            header = json.loads(body.readline())
            arrays = {"tones": np.load(body, allow_pickle=False).cumsum()}
            arrays |= {name: np.load(body, allow_pickle=False) for name in _ARRAYS}
            count = len(header["line_ids"])
            by_source = unpack_floats(body.read()).reshape(count, count + NOISE_SOURCES, -1)
            arrays["strength"] = np.ascontiguousarray(by_source.transpose(0, 2, 1), np.float32)
            warnings = header["warnings"]
            if "harms" in header:
                warnings = map(Caution, warnings, (Harm[name] for name in header["harms"]))
            return cls(line_ids=tuple(header["line_ids"]), warnings=tuple(warnings), **arrays)
        except (zlib.error, struct.error, ValueError, EOFError, KeyError) as error:
            raise InputError("estimate", "is damaged; estimate again") from error


def rounded_strength(strength: ArrayLike) -> Float32Array:
    """To within 0.02 dB. Further digits say nothing of a cable, and would be most of what a job stores."""
    fraction, exponent = np.frexp(np.asarray(strength, np.float32))
    return np.asarray(np.ldexp(np.rint(fraction * 256) / 256, exponent), np.float32)


def block_starts(cells: int, blocks: int) -> IntArray:
    """The first cell of each block."""
    return np.arange(blocks) * cells // blocks

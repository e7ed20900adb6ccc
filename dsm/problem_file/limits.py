"""How large a problem file may be. Sizes are checked from headers, before the memory is spent."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from dsm.errors import InputError
from dsm.parsing.allowance import BYTES_PER_ARRAY_BYTE, spend

# Whatever its stored type, a number becomes a float64.
_BYTES_PER_NUMBER = 8


class TooLargeError(InputError):
    """A file that is past a stated limit."""


@dataclass(frozen=True)
class Limits:
    unpacked_bytes: int
    lines: int
    tones: int

    def check_bytes(self, unpacked_bytes: int) -> None:
        if unpacked_bytes > self.unpacked_bytes:
            raise TooLargeError("file", f"unpacks to more than the limit of {self.unpacked_bytes:,} bytes")

    def check_shapes(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.check_bytes(size_bytes := sum(math.prod(shape) for shape in shapes.values()) * _BYTES_PER_NUMBER)
        gain = shapes.get("gain", ())
        # A gain of any other shape is refused later, with a message about its shape.
        if len(gain) == 3 and gain[1] == gain[2]:
            for count, most, what in ((gain[0], self.tones, "tones"), (gain[1], self.lines, "lines")):
                if count > most:
                    raise TooLargeError("gain", f"has {count} {what}; the limit is {most}")
        spend(size_bytes * (BYTES_PER_ARRAY_BYTE - 1))

"""What a plan can set on a port."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsm.masks.mask import Mask
from dsm.types import FloatArray

Knob = Literal["psd_mask", "upstream_backoff", "carrier_mask"]
ToneRange = tuple[int, int]

# UPBOPSD's ranges and steps, from G.997.1 as bbf-vdsl and RFC 5650 code them. (40, 0) switches a band off.
BACKOFF_A_DBM_HZ = (40.0, 80.95)
BACKOFF_B_DBM_HZ = (0.0, 40.95)
BACKOFF_DECIMALS = 2
MOST_BACKOFF_BANDS = 4


@dataclass(frozen=True)
class BackoffBand:
    """Holds the transmit PSD on these tones to −a − b·√f + kl0·√f dBm/Hz, f in MHz."""

    first_tone: int
    last_tone: int
    a_dbm_hz: float
    b_dbm_hz: float

    def cap_dbm_hz(self, root_mhz: FloatArray, electrical_length_db: float) -> FloatArray:
        if (self.a_dbm_hz, self.b_dbm_hz) == (BACKOFF_A_DBM_HZ[0], BACKOFF_B_DBM_HZ[0]):
            return np.full(len(root_mhz), np.inf)
        return (electrical_length_db - self.b_dbm_hz) * root_mhz - self.a_dbm_hz


@dataclass(frozen=True)
class Backoff:
    """Upstream power back-off. With no bands it stands for no back-off, in either direction.

    `electrical_length_db` is kl0 if that is forced; otherwise the port measures it.
    """

    bands: tuple[BackoffBand, ...] = ()
    electrical_length_db: float | None = None


NO_BACKOFF = Backoff()


@dataclass(frozen=True, kw_only=True, eq=False)
class PortSettings:
    """Left at its default, each field leaves the port as the operator runs it.

    Attributes:
        mask: the MIB PSD mask, as transmit PSD.
        backoff: in place of the port's own.
        silenced_tones: the (first, last) runs that the carrier mask takes out.
        power_cap_dbm: most total power, where that is under the port's budget.
    """

    mask: Mask | None = None
    backoff: Backoff | None = None
    silenced_tones: tuple[ToneRange, ...] = ()
    power_cap_dbm: float | None = None


UNTOUCHED = PortSettings()

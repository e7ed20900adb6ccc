"""What a plan sets on one line's port."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from dsm.masks.mask import Mask
from dsm.masks.port import Port
from dsm.masks.settings import NO_BACKOFF, Backoff, BackoffBand, PortSettings

_Tone = Annotated[int, Field(ge=0, le=65536)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Breakpoint(_Part):
    tone: _Tone = Field(description="The tone's index, from 0.")
    level_dbm_hz: float = Field(ge=-300, le=100, description="Transmit PSD.")


def as_mask(field: str, breakpoints: Iterable[Breakpoint]) -> Mask:
    """`field` names the mask if its breakpoints are refused."""
    return Mask.through(field, [(point.tone, point.level_dbm_hz) for point in breakpoints])


def as_breakpoints(mask: Mask) -> list[Breakpoint]:
    points = zip(mask.tones.tolist(), mask.level_dbm_hz.tolist(), strict=True)
    return [Breakpoint(tone=tone, level_dbm_hz=level) for tone, level in points]


class LineBackoffBand(_Part):
    """Holds the transmit PSD on these tones to -a + (kl0 - b)·√f dBm/Hz, f in MHz. (40, 0) is off."""

    first_tone: _Tone = Field(description="The band's lowest tone.")
    last_tone: _Tone = Field(description="The band's highest tone.")
    a_dbm_hz: float = Field(ge=0, le=100, description="The reference PSD's constant term.")
    b_dbm_hz: float = Field(ge=0, le=50, description="The reference PSD's factor of √f.")


class LineBackoff(_Part):
    """What becomes of a port's power back-off."""

    mode: Literal["kept", "off", "tuned"] = Field(description="Only upstream back-off is ever tuned.")
    bands: list[LineBackoffBand] = Field(
        default=[], max_length=32, description="Upstream: the tuned bands, or the binder's if they are kept."
    )
    electrical_length_db: float | None = Field(
        default=None, ge=0, le=128, description="kl0 if it is forced; otherwise the port measures it."
    )

    @classmethod
    def of(cls, backoff: Backoff | None, port: Port) -> Self | None:
        if backoff is None and not (port.has_backoff or port.backoff_bands):
            return None
        held = port.upstream_backoff if backoff is None else backoff
        return cls(
            mode="kept" if backoff is None else "tuned" if backoff.bands else "off",
            bands=[LineBackoffBand(**asdict(band)) for band in held.bands],
            electrical_length_db=held.electrical_length_db,
        )

    def to_backoff(self) -> Backoff | None:
        if self.mode != "tuned":
            return None if self.mode == "kept" else NO_BACKOFF
        return Backoff(tuple(BackoffBand(**dict(band)) for band in self.bands), self.electrical_length_db)


class LineSettings(_Part):
    """What is null or empty stays as the operator has it."""

    breakpoints: list[Breakpoint] | None = Field(default=None, description="The MIB PSD mask.")
    backoff: LineBackoff | None = Field(default=None, description="Null leaves it as it is, like `kept`.")
    silenced_tones: list[tuple[_Tone, _Tone]] = Field(
        default=[], max_length=64, description="[first, last] runs of tones that the carrier mask takes out."
    )
    power_cap_dbm: float | None = Field(default=None, ge=-60, le=60, description="Most total transmit power.")

    @classmethod
    def of(cls, settings: PortSettings, port: Port) -> Self:
        return cls(
            breakpoints=settings.mask and as_breakpoints(settings.mask),
            backoff=LineBackoff.of(settings.backoff, port),
            silenced_tones=list(settings.silenced_tones),
            power_cap_dbm=settings.power_cap_dbm,
        )

    def to_settings(self, field: str) -> PortSettings:
        """`field` names the line if its breakpoints are refused."""
        return PortSettings(
            mask=None if self.breakpoints is None else as_mask(field, self.breakpoints),
            backoff=None if self.backoff is None else self.backoff.to_backoff(),
            silenced_tones=tuple((first, last) for first, last in self.silenced_tones),
            power_cap_dbm=self.power_cap_dbm,
        )

    @property
    def changes_port(self) -> bool:
        keeps_backoff = self.backoff is None or self.backoff.mode == "kept"
        is_untouched = keeps_backoff and self.power_cap_dbm is None
        return bool(self.breakpoints or self.silenced_tones or not is_untouched)

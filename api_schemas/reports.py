"""What was understood of a line report."""

from datetime import datetime
from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from dsm.reports.report import DIRECTIONS, CrosstalkReference, Measurement, ModemStatus, Report
from dsm.types import Direction, FloatArray

PerTone = list[float | None]


def _per_tone(table: FloatArray) -> PerTone:
    values: PerTone = np.where(np.isnan(table), None, table.astype(object)).tolist()  # type: ignore[call-overload]
    return values


class CrosstalkContent(BaseModel):
    """Measured crosstalk from one disturber into this line."""

    disturber: str
    reference: CrosstalkReference = Field(description="Absolute, or relative to whose direct channel.")
    gain_db: PerTone


class ModemFigures(BaseModel):
    """As the modem states them, or null."""

    attainable_rate_bps: float | None = None
    actual_rate_bps: float | None = None
    snr_margin_db: float | None = None
    target_margin_db: float | None = None
    power_dbm: float | None = Field(default=None, description="Aggregate transmit power.")
    mean_psd_dbm_hz: float | None = Field(default=None, description="Transmit PSD over the tones in use.")


class StatusContent(ModemFigures):
    """What the modem states of one direction. QLN, SNR and bits stand here only if it has no Hlog."""

    psd_dbm_hz: PerTone | None = Field(default=None, description="Transmit PSD.")
    qln_dbm_hz: PerTone | None = None
    snr_db: PerTone | None = None
    bits: PerTone | None = None

    @classmethod
    def of(cls, status: ModemStatus) -> Self:
        tables = {name: _per_tone(table) for name, table in status.tables().items()}
        return cls.model_validate(status.figures() | tables)


class DirectionContent(ModemFigures):
    """Lists are indexed by tone from 0, and null where nothing was measured."""

    hlog_db: PerTone
    qln_dbm_hz: PerTone
    snr_db: PerTone
    bits: PerTone
    crosstalk: list[CrosstalkContent]

    @classmethod
    def of(cls, measurement: Measurement, status: ModemStatus) -> Self:
        return cls(
            **status.figures(),
            hlog_db=_per_tone(measurement.hlog_db),
            qln_dbm_hz=_per_tone(measurement.qln_dbm_hz),
            snr_db=_per_tone(measurement.snr_db),
            bits=_per_tone(measurement.bits),
            crosstalk=[
                CrosstalkContent(
                    disturber=pair.disturber, reference=pair.reference, gain_db=_per_tone(pair.gain_db)
                )
                for pair in measurement.crosstalk
            ],
        )


class ReportContent(BaseModel):
    """One line's report. What the file does not state is null."""

    format: str
    warnings: list[str]
    line: str | None = Field(description="What the file calls the line.")
    tone_spacing_hz: float | None
    measured_at: datetime | None
    qln_includes_crosstalk: bool | None
    mode: str | None = Field(examples=["VDSL2 Annex B"])
    profile: str | None = Field(examples=["17a"])
    band_plan: dict[Direction, list[tuple[int, int]]] = Field(description="[first, last] tones, if stated.")
    status: dict[Direction, StatusContent] = Field(description="Both directions, with or without Hlog.")
    downstream: DirectionContent | None
    upstream: DirectionContent | None

    @classmethod
    def of(cls, report: Report) -> Self:
        sides = {
            side: DirectionContent.of(m, report.status[side]) for side, m in report.measurements().items()
        }
        return cls(
            format=report.format,
            warnings=list(report.warnings),
            line=report.line,
            tone_spacing_hz=report.tone_spacing_hz,
            measured_at=report.measured_at,
            qln_includes_crosstalk=report.qln_includes_crosstalk,
            mode=report.mode,
            profile=report.profile,
            band_plan={side: list(bands) for side, bands in report.band_plan.items()},
            status={side: StatusContent.of(report.status[side]) for side in DIRECTIONS},
            downstream=sides.get("downstream"),
            upstream=sides.get("upstream"),
        )

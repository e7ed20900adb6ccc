"""What was understood of a line report."""

from datetime import datetime
from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from dsm.reports.report import CrosstalkReference, Measurement, Report
from dsm.types import FloatArray

PerTone = list[float | None]


def _per_tone(table: FloatArray) -> PerTone:
    values: PerTone = np.where(np.isnan(table), None, table.astype(object)).tolist()  # type: ignore[call-overload]
    return values


class CrosstalkContent(BaseModel):
    """Measured crosstalk from one disturber into this line."""

    disturber: str
    reference: CrosstalkReference = Field(description="Absolute, or relative to whose direct channel.")
    gain_db: PerTone


class DirectionContent(BaseModel):
    """Lists are indexed by tone from 0, and null where nothing was measured."""

    hlog_db: PerTone
    qln_dbm_hz: PerTone
    snr_db: PerTone
    bits: PerTone
    crosstalk: list[CrosstalkContent]

    @classmethod
    def of(cls, measurement: Measurement) -> Self:
        return cls(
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
    downstream: DirectionContent | None
    upstream: DirectionContent | None

    @classmethod
    def of(cls, report: Report) -> Self:
        return cls(
            format=report.format,
            warnings=list(report.warnings),
            line=report.line,
            tone_spacing_hz=report.tone_spacing_hz,
            measured_at=report.measured_at,
            qln_includes_crosstalk=report.qln_includes_crosstalk,
            downstream=report.downstream and DirectionContent.of(report.downstream),
            upstream=report.upstream and DirectionContent.of(report.upstream),
        )

"""What was understood of a line report."""

from datetime import datetime
from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from api_schemas.findings import Finding
from dsm.reports.report import DIRECTIONS, CrosstalkReference, Measurement, ModemStatus, Report
from dsm.types import Direction, FloatArray

PerTone = list[float | None]


def _per_tone(table: FloatArray) -> PerTone:
    values: PerTone = np.where(np.isnan(table), None, table.astype(object)).tolist()  # type: ignore[call-overload]
    return values


class CrosstalkContent(BaseModel):
    """Measured crosstalk from one disturber into this line."""

    disturber: str = Field(description="What the report calls the other line.")
    reference: CrosstalkReference = Field(description="Absolute, or relative to whose direct channel.")
    gain_db: PerTone = Field(description="One value per tone, against `reference`.")


class ModemFigures(BaseModel):
    """As the modem states them, or null."""

    attainable_rate_bps: float | None = Field(default=None, description="What the line could carry.")
    actual_rate_bps: float | None = Field(default=None, description="What the line carries.")
    snr_margin_db: float | None = Field(default=None, description="The margin that the line has.")
    target_margin_db: float | None = Field(default=None, description="The margin that it trains for.")
    power_dbm: float | None = Field(default=None, description="Aggregate transmit power.")
    mean_psd_dbm_hz: float | None = Field(default=None, description="Transmit PSD over the tones in use.")


class StatusContent(ModemFigures):
    """What the modem states of one direction. QLN, SNR and bits stand here only if it has no Hlog."""

    psd_dbm_hz: PerTone | None = Field(default=None, description="Transmit PSD.")
    qln_dbm_hz: PerTone | None = Field(default=None, description="Quiet-line noise.")
    snr_db: PerTone | None = Field(default=None, description="Signal-to-noise ratio.")
    bits: PerTone | None = Field(default=None, description="The bits that the modem loads.")

    @classmethod
    def of(cls, status: ModemStatus) -> Self:
        tables = {name: _per_tone(table) for name, table in status.tables().items()}
        return cls.model_validate(status.figures() | tables)


class DirectionContent(ModemFigures):
    """Lists are indexed by tone from 0, and null where nothing was measured."""

    hlog_db: PerTone = Field(description="The direct channel's gain.")
    qln_dbm_hz: PerTone = Field(description="Quiet-line noise.")
    snr_db: PerTone = Field(description="Signal-to-noise ratio.")
    bits: PerTone = Field(description="The bits that the modem loads.")
    crosstalk: list[CrosstalkContent] = Field(description="One entry for each measured disturber.")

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

    format: str = Field(description="The kind of file that was read.")
    warnings: list[str] = Field(description="What was doubtful in the file, or not read.")
    line: str | None = Field(description="What the file calls the line.")
    tone_spacing_hz: float | None = Field(description="From one tone to the next.")
    measured_at: datetime | None = Field(description="When the line was measured.")
    qln_includes_crosstalk: bool | None = Field(
        description="Whether the neighbours sent while QLN was measured."
    )
    mode: str | None = Field(
        examples=["VDSL2 Annex B"], description="The standard and annex, in the file's words."
    )
    profile: str | None = Field(examples=["17a"], description="The profile, in the file's words.")
    band_plan: dict[Direction, list[tuple[int, int]]] = Field(description="[first, last] tones, if stated.")
    status: dict[Direction, StatusContent] = Field(description="Both directions, with or without Hlog.")
    downstream: DirectionContent | None = Field(description="Null if it has no usable Hlog.")
    upstream: DirectionContent | None = Field(description="Null if it has no usable Hlog.")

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


class Inspection(ReportContent):
    """What `smc inspect --json` prints."""

    findings: list[Finding] = Field(default_factory=list, description="The line's faults, costliest first.")

"""What each line's rates in a result rest on."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from api_schemas.crosstalk import DisturbedLine, LineAnchor
from dsm.plant.binder import QlnAssumption

Source = Literal["measured", "partly_measured", "modelled"]


class LineProvenance(BaseModel):
    """What was measured and what was modelled for one line. Ranges are [first, last] tones."""

    id: str = Field(description="The line's id.")
    report_id: str | None = Field(description="The report that was used; in a binder file, its file name.")
    report_format: str | None = Field(description="Null with no report.")
    measured_at: datetime | None = Field(description="When its report was measured, if that is known.")
    start_m: float = Field(description="From the exchange to its network end.")
    length_m: float = Field(description="From its network end to the customer.")
    length: Literal["stated", "estimated"] = Field(description="Where `length_m` comes from.")
    channel: Source = Field(description="Where its direct channel comes from.")
    noise: Source = Field(description="Where its background noise comes from.")
    crosstalk: Source = Field(description="Where the crosstalk into it comes from.")
    measured_disturbers: list[str] = Field(description="Lines whose crosstalk into this one was measured.")
    qln: QlnAssumption | None = Field(description="How the measured noise was read; null if there is none.")
    measured_tones: list[tuple[int, int]] = Field(description="Used, with measured Hlog.")
    modelled_tones: list[tuple[int, int]] = Field(description="Used, with a modelled channel.")
    unused_tones: list[tuple[int, int]] = Field(description="Not used, since the report leaves them out.")
    learned: DisturbedLine | None = Field(
        default=None, description="What it hears, and its loudest disturbers."
    )
    anchor: LineAnchor | None = Field(default=None, description="Null if its modem states no rate or margin.")

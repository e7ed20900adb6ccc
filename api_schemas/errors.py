"""The body of every error response."""

from pydantic import BaseModel, Field

MEDIA_TYPE = "application/problem+json"


class FieldError(BaseModel):
    field: str = Field(examples=["lines[0].length_m"])
    cause: str = Field(examples=["Input should be greater than 0"])


class ProblemDetails(BaseModel):
    """An error, as RFC 9457 lays it out."""

    type: str = "about:blank"
    title: str = Field(examples=["Unprocessable Content"])
    status: int = Field(examples=[422])
    detail: str = Field(examples=["lines[0].length_m: Input should be greater than 0"])
    errors: list[FieldError] = Field(default=[], description="Each faulty field, where input was refused.")

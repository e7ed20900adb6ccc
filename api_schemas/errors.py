"""The body of every error response."""

from pydantic import BaseModel, Field

MEDIA_TYPE = "application/problem+json"


class FieldError(BaseModel):
    field: str = Field(examples=["lines[0].length_m"], description="Its place in the input.")
    cause: str = Field(examples=["Input should be greater than 0"], description="What is wrong with it.")


class ProblemDetails(BaseModel):
    """An error, as RFC 9457 lays it out."""

    type: str = Field(default="about:blank", description="Always about:blank.")
    title: str = Field(examples=["Unprocessable Content"], description="The status in words.")
    status: int = Field(examples=[422], description="The HTTP status.")
    detail: str = Field(
        examples=["lines[0].length_m: Input should be greater than 0"],
        description="What went wrong, for people.",
    )
    errors: list[FieldError] = Field(default=[], description="Each faulty field, where input was refused.")

"""A result in brief, for lists of jobs and for batches."""

from api_schemas.jobs import JobSummary
from api_schemas.results import Result


def summarise(result: Result) -> JobSummary:
    return JobSummary(
        stop_reason=result.stop_reason,
        weighted_rate_bps=result.weighted_rate_bps,
        total_rate_bps=sum(line.mask_rate_bps for line in result.lines),
        total_static_rate_bps=sum(line.static_rate_bps for line in result.lines),
        warning_count=len(result.warnings),
    )

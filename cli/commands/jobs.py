"""`smc jobs`."""

from typing import Annotated

import typer

from api_schemas.jobs import Job, JobStatus
from api_schemas.paging import Page
from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.client.ids import whole_id
from cli.comparison import Change, mbps, power_saved
from cli.plain_text import print_columns

_TITLES = [
    "JOB",
    "STATUS",
    "SUBMITTED (UTC)",
    "BINDER",
    "DIRECTION",
    "ALGORITHM",
    "CROSSTALK",
    "MBIT/S",
    "AGAINST BASELINE",
]


def command(
    status: Annotated[JobStatus | None, typer.Option(help="Only jobs with this status.")] = None,
    binder: Annotated[str | None, typer.Option(metavar="ID", help="Only this binder's jobs.")] = None,
    batch: Annotated[str | None, typer.Option(metavar="ID", help="Only this batch's jobs.")] = None,
    limit: Annotated[int, typer.Option(metavar="COUNT", help="How many to show.")] = 20,
    as_json: Annotated[bool, typer.Option("--json", help="Print the page as JSON.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """List the service's jobs, newest first."""
    with Service(url) as service:
        batch_id = batch and whole_id(service, batch, "batch")
        wanted = {"status": status, "binder_id": binder, "batch_id": batch_id, "limit": limit}
        response = service.call("GET", path("jobs"), params=wanted)
    if as_json:
        print(response.text)
        return
    print_columns([_TITLES, *map(_row, Page[Job].model_validate_json(response.content).items)])


def _row(job: Job) -> list[str]:
    return [
        job.id,
        job.status,
        f"{job.created_at:%Y-%m-%d %H:%M:%S}",
        job.binder_id or "(file)",
        job.direction,
        job.algorithm,
        (job.summary and job.summary.crosstalk) or "",
        mbps(job.summary.total_rate_bps if job.summary else None),
        _against_baseline(job),
    ]


def _against_baseline(job: Job) -> str:
    if (summary := job.summary) is None:
        return ""
    if summary.total_baseline_rate_bps is None or summary.losses is None:
        return "no baseline stored"
    if summary.changes_nothing:
        return "changes nothing"
    losses = "none losing"
    if summary.losses.worst:
        line = summary.losses.worst[0]
        worst = Change(line.id, line.from_rate_bps, line.rate_bps)
        losses = f"{summary.losses.line_count} losing, worst {worst.percent}"
    if job.options.objective.kind == "min_power":
        saved = power_saved(summary.total_baseline_power_mw or 0, summary.total_power_mw or 0)
        return f"{losses}; power {saved}"
    if (tiers := summary.tiers) is not None:
        sold = Change("sold rate", tiers.delivered_in_baseline_bps, tiers.delivered_bps)
        others = Change(
            "other lines", summary.untiered_baseline_rate_bps or 0, summary.untiered_rate_bps or 0
        )
        gains = [sold, others] if tiers.line_count < job.line_count else [sold]
        reach = f"{tiers.reached} of {tiers.line_count} at their tier ({tiers.reached_in_baseline} before)"
        return "; ".join([losses, *(f"{gain.name} {gain.percent}" for gain in gains), reach])
    total = Change("total", summary.total_baseline_rate_bps, summary.total_rate_bps)
    return f"{losses}; {total.name} {total.percent}"

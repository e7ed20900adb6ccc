"""The flags that choose some of a batch's jobs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import typer

from api_schemas.rollouts import MAX_ROLLOUT_JOBS, BatchReview, ReviewedJob
from cli.client.connection import Service, path
from cli.errors import CommandError

Jobs = Annotated[list[str] | None, typer.Option("--job", metavar="JOB", help="Only this job. Repeat it.")]
Binders = Annotated[
    list[str] | None, typer.Option("--binder", metavar="ID", help="Only this binder. Repeat it.")
]
States = Annotated[
    list[str] | None,
    typer.Option(
        "--state", metavar="STATE", help="Only jobs in this state, such as ready or applied. Repeat it."
    ),
]


@dataclass(frozen=True)
class Choice:
    """A job is chosen if it passes all that is stated."""

    jobs: Sequence[str] | None = None
    binders: Sequence[str] | None = None
    states: Sequence[str] | None = None
    min_gain_percent: float | None = None
    no_losers: bool = False

    def job_ids(self, service: Service, batch_id: str) -> list[str] | None:
        """None if nothing is stated, which leaves the choice to the service."""
        if self == Choice():
            return None
        reviewed = _review(service, batch_id, ())
        for binder_id in set(self.binders or ()) - {job.binder_id for job in reviewed}:
            raise CommandError(f"the batch has no job on binder {binder_id!r}")
        goes_by_result = self.no_losers or self.min_gain_percent is not None
        if goes_by_result and not self.states and any(job.state in ("queued", "running") for job in reviewed):
            raise CommandError(
                "some of the batch's jobs have not ended; wait for them, or give --state ready"
            )
        named = {_only_match(reviewed, start) for start in self.jobs or ()}
        return [
            job.job_id
            for job in (_review(service, batch_id, self.states) if self.states else reviewed)
            if (job.job_id in named if named else job.state not in ("failed", "cancelled"))
            and self._passes(job)
        ]

    def _passes(self, job: ReviewedJob) -> bool:
        found = job.against_active
        if self.binders and job.binder_id not in self.binders:
            return False
        if self.no_losers and (found is None or found.losses.line_count):
            return False
        return self.min_gain_percent is None or (
            found is not None and found.gain_percent > self.min_gain_percent
        )


def _review(service: Service, batch_id: str, states: Sequence[str]) -> list[ReviewedJob]:
    wanted = {"limit": MAX_ROLLOUT_JOBS, "state": list(states)}
    answer = service.call("GET", path("batches", batch_id, "review"), params=wanted)
    return BatchReview.model_validate_json(answer.content).items


def _only_match(reviewed: Sequence[ReviewedJob], start: str) -> str:
    matches = [job.job_id for job in reviewed if start and job.job_id.startswith(start.lower())]
    if len(matches) > 1:
        raise CommandError(f"{start} is ambiguous: it is the start of {len(matches)} of the batch's jobs")
    if not matches:
        raise CommandError(f"the batch has no job {start!r}")
    return matches[0]

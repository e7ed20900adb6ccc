"""Batches and their review as people read them in a terminal."""

from api_schemas.batches import BatchList, ListedBatch
from api_schemas.gains import gain_in_words
from api_schemas.ids import short_id
from api_schemas.rollouts import BatchChange, BatchReview, Delivered, ReviewedJob
from cli.errors import printable
from cli.plain_text import counted, print_columns


def print_batches(listed: BatchList) -> None:
    if not listed.total:
        return print("There is no batch. `smc batch plan` makes one.")
    titles = ["BATCH", "SUBMITTED (UTC)", "BINDERS", "JOBS", "APPLIED", "AGAINST BASELINE"]
    print_columns([titles, *map(_batch_row, listed.items)])
    if len(listed.items) < listed.total:
        print(f"{len(listed.items)} of {listed.total} batches; --page shows others.")


def print_review(review: BatchReview) -> None:
    totals = review.totals
    states = ", ".join(f"{count} {state.replace('_', ' ')}" for state, count in sorted(totals.states.items()))
    jobs = counted(sum(totals.states.values()), "job")
    print(f"{jobs} on {counted(totals.binder_count, 'binder')}: {states}.")
    if totals.active_rate_bps:
        losing = (
            f"{counted(totals.losing_line_count, 'line')} losing"
            if totals.losing_line_count
            else "none losing"
        )
        rates = f"{totals.active_rate_bps / 1e6:.2f} to {totals.rate_bps / 1e6:.2f} Mbit/s"
        change = _percent(totals.active_rate_bps, totals.rate_bps)
        print(f"Against what ran, with each line counted up to its tier: {rates} ({change}), {losing}.")
    if totals.modelled_job_count:
        print(f"The rates of {counted(totals.modelled_job_count, 'plan')} rest on the crosstalk model alone.")
    if totals.delivered:
        print(f"Delivered under the active plans: {_delivered(totals.delivered)}.")
    if review.items:
        titles = ["JOB", "BINDER", "DIRECTION", "STATE", "GAIN", "MBIT/S", "LOSERS", "CROSSTALK", "DELIVERED"]
        print()
        print_columns([titles, *map(_job_row, review.items)])
    for job in review.items:
        for remark in _remarks(job):
            print(printable(f"{job.binder_id}, {job.direction}: {remark}"))
    if len(review.items) < review.total:
        print(f"{len(review.items)} of {review.total} jobs; --page shows others.")


def print_batch_change(change: BatchChange, verb: str, as_json: bool) -> None:
    if as_json:
        return print(change.model_dump_json())
    lines = f", which changes {counted(change.changed_line_count, 'line')}" if change.changed_job_ids else ""
    print(f"{verb} {counted(len(change.changed_job_ids), 'plan')}{lines}.")
    if change.unchanged_job_ids:
        print(f"{counted(len(change.unchanged_job_ids), 'plan')} needed no change.")
    if change.paused_policy_count:
        print(f"Paused the policy of {counted(change.paused_policy_count, 'binder')}, so that this lasts.")


def _batch_row(batch: ListedBatch) -> list[str]:
    return [
        short_id(batch.id),
        f"{batch.created_at:%Y-%m-%d %H:%M:%S}",
        str(batch.binder_count),
        ", ".join(f"{count} {status}" for status, count in batch.counts if count),
        str(batch.active_job_count),
        _percent(batch.total_baseline_rate_bps or 0, batch.total_rate_bps),
    ]


def _job_row(job: ReviewedJob) -> list[str]:
    gain = rates = losers = ""
    if (found := job.against_active) is not None:
        gain = f"{found.gain_percent:+z.1f}%"
        rates = f"{found.active_rate_bps / 1e6:.2f} to {found.rate_bps / 1e6:.2f}"
        losers = "none"
        for worst in found.losses.worst[:1]:
            losers = f"{found.losses.line_count}, worst {worst.id!r} {worst.change:.1%}"
    return [
        short_id(job.job_id),
        job.binder_id,
        job.direction,
        job.state.replace("_", " "),
        gain,
        rates,
        losers,
        job.crosstalk or "",
        _delivered(job.delivered) if job.delivered else "",
    ]


def _remarks(job: ReviewedJob) -> list[str]:
    remarks = [job.error and job.error.detail, job.obstacle]
    if job.state == "applied" and (checked := job.against_replaced) and checked.gain_percent < 0:
        gain = gain_in_words(checked.gain_percent, checked.measure)
        remarks.append(f"on the newest reports it does worse than what it replaced, {gain}")
    return [remark for remark in remarks if remark]


def _delivered(own: Delivered) -> str:
    share = (
        f"{own.rate_bps / own.promised_rate_bps:.1%} of the promise"
        if own.promised_rate_bps
        else "no promise"
    )
    return f"{share}, {own.short_line_count} of {counted(own.line_count, 'line')} short"


def _percent(before_bps: float, after_bps: float) -> str:
    return f"{after_bps / before_bps - 1:+z.1%}" if before_bps else ""

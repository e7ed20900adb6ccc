"""Remembers what each `Idempotency-Key` created, for as long as that is kept."""

from dataclasses import dataclass

from sqlalchemy import Connection, insert, select

from dsm.errors import InputError
from smc.store.tables.jobs import idempotency_keys


@dataclass(frozen=True)
class Idempotency:
    """A client's key, and a digest of the request that it came with."""

    key: str
    request_digest: str


def created_earlier(connection: Connection, caller: str | None, sent: Idempotency) -> str | None:
    """The id of the job or batch that this same request created, if it did."""
    row = connection.execute(select(idempotency_keys).filter_by(caller=caller or "", key=sent.key)).first()
    if row is None:
        return None
    if row.request_digest != sent.request_digest:
        raise InputError("Idempotency-Key", "was used before for a different request")
    return str(row.job_id or row.batch_id)


def remember(
    connection: Connection,
    caller: str | None,
    sent: Idempotency,
    *,
    job_id: str | None = None,
    batch_id: str | None = None,
) -> None:
    """Raises IntegrityError if a concurrent request got there first."""
    row = {"caller": caller or "", "key": sent.key, "request_digest": sent.request_digest}
    connection.execute(insert(idempotency_keys), row | {"job_id": job_id, "batch_id": batch_id})

"""A binder as its newest reports show it, with what a worker has learned of it."""

from sqlalchemy import Connection

from api_schemas.crosstalk import BinderCrosstalk
from api_schemas.inventory import StoredBinder
from dsm.learning.binder import Earlier
from dsm.types import Direction
from smc.jobs.evidence import Evidence, Findings, Learned
from smc.planning.problems import PreparedProblem
from smc.store import estimates
from smc.store.database import Database
from smc.store.estimates import StoredEstimate


def prepare_current(
    database: Database, binder: StoredBinder, direction: Direction, *, estimate: bool
) -> PreparedProblem:
    """Only a worker may `estimate`. Otherwise the last estimate serves, with the newest reports' noise."""
    with database.read() as connection:
        evidence = Evidence.gather(connection, binder, direction)
        stored, is_current = last_estimate(connection, evidence, binder.id, direction)
        older = (
            evidence.pack_older(connection) if estimate and evidence.may_teach and not is_current else None
        )
    if older is None:
        earlier = Earlier(None) if stored is None else Learned(stored.data).earlier(is_current=is_current)
        return evidence.prepare(direction, earlier)
    prepared = evidence.prepare(direction, older)
    learned = Learned.of(prepared)
    with database.write() as connection:
        estimates.put(connection, binder.id, direction, evidence.manifest.digest, learned.data)
    return prepared


def last_estimate(
    connection: Connection, evidence: Evidence, binder_id: str, direction: Direction
) -> tuple[StoredEstimate | None, bool]:
    """The last one for the binder as it is, and whether it was made from just this evidence."""
    stored = estimates.get(connection, binder_id, direction) if evidence.may_teach else None
    if stored is None:
        return None, False
    then, now = stored.evidence_digest, evidence.manifest.digest
    return (stored, then == now) if then.split(":")[0] == now.split(":")[0] else (None, False)


def describe_crosstalk(connection: Connection, binder: StoredBinder, direction: Direction) -> BinderCrosstalk:
    evidence = Evidence.gather(connection, binder, direction)
    stored, is_current = last_estimate(connection, evidence, binder.id, direction)
    findings = Findings() if stored is None else Learned(stored.data).findings()
    return BinderCrosstalk(
        binder_id=binder.id,
        direction=direction,
        estimated_at=None if stored is None else stored.estimated_at,
        is_current=is_current or not evidence.may_teach,
        warnings=findings.warnings,
        lines=findings.lines,
    )

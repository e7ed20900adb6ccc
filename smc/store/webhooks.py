"""The webhook outbox: a message is owed from the moment that its job ends."""

from sqlalchemy import Connection, func, insert, select, update

from api_schemas.webhooks import WebhookDelivery
from smc.store.as_stored import as_stored
from smc.store.columns import DatabaseClock, utc_now
from smc.store.errors import NotFoundError
from smc.store.tables.webhooks import webhook_deliveries as deliveries

_COLUMNS = (*deliveries.c, deliveries.c.due_at_s.is_not(None).label("pending"))


def add(connection: Connection, job_id: str, url: str) -> None:
    connection.execute(
        insert(deliveries).values(job_id=job_id, url=url, attempts=0, due_at_s=DatabaseClock())
    )


def get(connection: Connection, job_id: str) -> WebhookDelivery:
    row = connection.execute(select(*_COLUMNS).where(deliveries.c.job_id == job_id)).mappings().first()
    if row is None:
        raise NotFoundError("webhook message for job", job_id)
    return as_stored(WebhookDelivery, row)


def due(connection: Connection, most: int) -> list[str]:
    query = select(deliveries.c.job_id).where(deliveries.c.due_at_s <= DatabaseClock())
    return list(connection.scalars(query.order_by(deliveries.c.due_at_s).limit(most)))


def claim(connection: Connection, job_id: str, hold_s: float) -> WebhookDelivery | None:
    """Take a due message. If its sender dies, it falls due again after `hold_s`."""
    statement = (
        update(deliveries)
        .where(deliveries.c.job_id == job_id, deliveries.c.due_at_s <= DatabaseClock())
        .values(attempts=deliveries.c.attempts + 1, due_at_s=DatabaseClock() + hold_s)
    )
    return get(connection, job_id) if connection.execute(statement).rowcount else None


def record_delivered(connection: Connection, job_id: str) -> None:
    statement = update(deliveries).filter_by(job_id=job_id)
    connection.execute(statement.values(due_at_s=None, delivered_at=utc_now(), last_error=None))


def record_failure(connection: Connection, job_id: str, error: str, retry_in_s: float | None) -> None:
    due_at_s = None if retry_in_s is None else DatabaseClock() + retry_in_s
    statement = update(deliveries).filter_by(job_id=job_id, delivered_at=None)
    connection.execute(statement.values(due_at_s=due_at_s, last_error=error))


def pending_count(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(deliveries.c.due_at_s.is_not(None))).scalar_one()

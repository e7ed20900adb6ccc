"""Jobs and batches by the start of their id."""

from sqlalchemy import Connection, Table, select

from api_schemas.ids import ID_LENGTH, StoredId
from smc.store.tables.jobs import batches, jobs

_MOST_MATCHES = 10


def starting_with(connection: Connection, prefix: str) -> list[StoredId]:
    def found(table: Table) -> list[str]:
        # Unlike LIKE, a range takes the index on both databases.
        in_range = table.c.id.between(prefix.ljust(ID_LENGTH, "0"), prefix.ljust(ID_LENGTH, "f"))
        return list(
            connection.scalars(select(table.c.id).where(in_range).order_by(table.c.id).limit(_MOST_MATCHES))
        )

    return [
        *(StoredId(id=batch_id, kind="batch") for batch_id in found(batches)),
        *(StoredId(id=job_id, kind="job") for job_id in found(jobs)),
    ]

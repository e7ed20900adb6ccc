"""A job's input and result, in parts so that neither database meets its limit on a value."""

from sqlalchemy import Connection, delete, insert, select

from smc.store.tables.jobs import job_files

_PART_BYTES = 4 << 20


def write(connection: Connection, job_id: str, name: str, data: bytes) -> None:
    for part, start in enumerate(range(0, len(data), _PART_BYTES)):
        row = {"job_id": job_id, "name": name, "part": part, "data": data[start : start + _PART_BYTES]}
        connection.execute(insert(job_files), row)


def replace(connection: Connection, job_id: str, old_name: str, name: str, data: bytes) -> None:
    """Does nothing if the old file is gone: then it was replaced before, or the job deleted."""
    if connection.execute(delete(job_files).filter_by(job_id=job_id, name=old_name)).rowcount:
        write(connection, job_id, name, data)


def read(connection: Connection, job_id: str, name: str) -> bytes | None:
    query = select(job_files.c.data).filter_by(job_id=job_id, name=name).order_by(job_files.c.part)
    return b"".join(connection.scalars(query)) or None

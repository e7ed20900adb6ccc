"""What each line's reports say, in brief. A write marks a line as due, and a worker reads its reports.

Whoever changes these holds the binder's lock, and refreshes its standing afterwards.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, Row, bindparam, delete, func, select, update
from typing_extensions import TypedDict

from dsm.types import Direction
from smc.store.bulk import chunks, upsert
from smc.store.tables.binders import reports
from smc.store.tables.overview import line_states

DeliveredRates = dict[Direction, tuple[float, float | None]]
_states = line_states.c
_NEWEST = select(func.max(reports.c.measured_at)).filter_by(
    binder_id=bindparam("binder"), line_id=bindparam("line")
)


class Reading(TypedDict):
    """What a worker made of a line's reports.

    Attributes:
        findings: None if the diagnosis failed.
        delivered: what the line last got in bit/s, and the Unix time of that, or None if no plan changes it.
    """

    findings: list[dict[str, Any]] | None
    delivered: DeliveredRates


def mark_lines(connection: Connection, lines: Collection[tuple[str, str]]) -> None:
    """After a change to the reports of these (binder id, line id)."""
    token, rows = uuid4().hex, []
    for binder_id, line_id in lines:
        key = {"binder_id": binder_id, "line_id": line_id}
        if (newest := connection.scalar(_NEWEST, {"binder": binder_id, "line": line_id})) is None:
            connection.execute(delete(line_states).filter_by(**key))
        else:
            rows.append({**key, "reported_at": newest, "due_token": token})
    upsert(connection, line_states, rows)


def renew_if_due(connection: Connection, binder_id: str, line_id: str) -> bool:
    """After older reports were deleted. If the line was due already, its binder needs no refresh."""
    due = (
        update(line_states)
        .filter_by(binder_id=binder_id, line_id=line_id)
        .where(_states.due_token.is_not(None))
    )
    return bool(connection.execute(due.values(due_token=uuid4().hex)).rowcount)


def mark_binders(connection: Connection, binder_ids: Sequence[str]) -> None:
    """After a change to the binders themselves, since findings rest on a line's length and cable too."""
    for ids in chunks(binder_ids):
        connection.execute(
            update(line_states).where(_states.binder_id.in_(ids)).values(due_token=uuid4().hex)
        )


def of_binders(connection: Connection, binder_ids: Sequence[str]) -> dict[str, dict[str, Row[Any]]]:
    """By binder and line, also of lines that their binder has no more."""
    found: dict[str, dict[str, Row[Any]]] = defaultdict(dict)
    for state in connection.execute(select(line_states).where(_states.binder_id.in_(binder_ids))):
        found[state.binder_id][state.line_id] = state
    return found


def due_tokens(connection: Connection, binder_id: str) -> dict[str, str]:
    """By line id. Read them before anything that a reading rests on."""
    query = select(_states.line_id, _states.due_token).filter_by(binder_id=binder_id)
    return {line_id: token for line_id, token in connection.execute(query) if token}


def put_readings(
    connection: Connection, binder_id: str, tokens: Mapping[str, str], readings: Mapping[str, Reading]
) -> None:
    """A line that has changed since `tokens` were read stays due."""
    if not readings:
        return
    unchanged = update(line_states).filter_by(
        binder_id=binder_id, line_id=bindparam("line"), due_token=bindparam("token")
    )
    rows = [{"line": line, "token": tokens[line], "reading": reading} for line, reading in readings.items()]
    connection.execute(unchanged.values(due_token=None), rows)

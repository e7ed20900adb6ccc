"""Finds binders by any part of their id or of a line's.

Every run of one to three characters in a binder's names is hashed to a bucket, and each bucket has a bit for
each binder. The binders that are in all of a term's buckets are few, and only their names are searched.
Neither database's own index would do: each is an optional part, and finds no term under three characters.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, bindparam, func, select

from smc.store.bulk import chunks, upsert
from smc.store.tables.overview import binder_names, name_buckets

# The stored bits rest on these four.
_LONGEST_RUN, _BUCKET_BITS, _BLOCK_BINDERS = 3, 13, 1024
_MIXER = np.uint32(0x9E3779B1)
_WRITERS_LOCK = 0x534D44
_names, _buckets = binder_names.c, name_buckets.c
_LAST_SERIAL = select(func.coalesce(func.max(_names.serial), 0))
_MEMBERS = select(_buckets.block, _buckets.bucket, _buckets.members).where(
    _buckets.block.in_(bindparam("blocks", expanding=True)),
    _buckets.bucket.in_(bindparam("buckets", expanding=True)),
)


def put(connection: Connection, line_ids: Mapping[str, Sequence[str]]) -> None:
    """By binder id. Lock no further binder after this, or after `forget`."""
    old = _stored(connection, list(line_ids))
    new = {binder_id: _folded("\n".join([binder_id, *own])) for binder_id, own in line_ids.items()}
    changed = [own for own in new if own not in old or old[own][1] != new[own]]
    upsert(
        connection, binder_names, [{"binder_id": own, "names": new[own]} for own in changed], key="binder_id"
    )
    _toggle(
        connection, [*(old[own] for own in changed if own in old), *_stored(connection, changed).values()]
    )


def forget(connection: Connection, binder_id: str) -> None:
    """Before the binder is deleted, and its names with it."""
    _toggle(connection, list(_stored(connection, [binder_id]).values()))


def candidates(connection: Connection, term: str) -> list[int]:
    """The serials in `binder_names` of all binders that match, and of a few that do not."""
    buckets = np.unique(_runs(_folded(term))[-1]).tolist()
    blocks = list(range(connection.execute(_LAST_SERIAL).scalar_one() // _BLOCK_BINDERS + 1))
    by_block = defaultdict(list)
    for block, _, members in connection.execute(_MEMBERS, {"blocks": blocks, "buckets": buckets}):
        by_block[block].append(np.frombuffer(members, np.uint8))
    serials: list[int] = []
    for block, members in sorted(by_block.items()):
        if len(members) == len(buckets):
            in_all = np.unpackbits(np.bitwise_and.reduce(members), bitorder="little")
            serials += (np.flatnonzero(in_all) + block * _BLOCK_BINDERS).tolist()
    return serials


def is_among(serials: Sequence[int]) -> ColumnElement[bool]:
    # Written into the statement, since a thousand parameters take longer than the search.
    return _names.serial.in_(
        bindparam(None, serials, _names.serial.type, expanding=True, literal_execute=True)
    )


def is_match(connection: Connection, term: str) -> ColumnElement[bool]:
    position = func.strpos if connection.dialect.name == "postgresql" else func.instr
    return position(_names.names, _folded(term)) > 0


def matching_lines(line_ids: Sequence[str], term: str) -> list[str]:
    folded = _folded(term)
    return [line_id for line_id in line_ids if folded in _folded(line_id)]


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text.casefold())


def _runs(text: str) -> list[NDArray[np.uint32]]:
    """For each length of run that the text has, the buckets of those runs."""
    letters = np.frombuffer(text.encode("utf-32-le"), "<u4")
    hashes, found = np.zeros(len(letters) + 1, np.uint32), []
    for start in range(min(_LONGEST_RUN, len(letters))):
        hashes = (hashes[:-1] ^ letters[start:]) * _MIXER
        found.append(hashes >> (32 - _BUCKET_BITS))
    return found


def _stored(connection: Connection, binder_ids: Sequence[str]) -> dict[str, tuple[int, str]]:
    """Each one's serial and names."""
    return {
        row.binder_id: (row.serial, row.names)
        for ids in chunks(binder_ids)
        for row in connection.execute(select(binder_names).where(_names.binder_id.in_(ids)))
    }


def _toggle(connection: Connection, entries: Sequence[tuple[int, str]]) -> None:
    """Flip each serial's bit in the buckets of its names: that enters new names, and takes out old ones."""
    if entries and connection.dialect.name == "postgresql":
        # Only those who create, delete or rename binders or lines take turns here.
        connection.execute(select(func.pg_advisory_xact_lock(_WRITERS_LOCK)))
    by_block = defaultdict(list)
    for serial, names in entries:
        by_block[serial // _BLOCK_BINDERS].append((serial % _BLOCK_BINDERS, names))
    for block, own in by_block.items():
        members = np.zeros((1 << _BUCKET_BITS, _BLOCK_BINDERS // 8), np.uint8)
        for place, names in own:
            # A bucket that is named twice is still flipped once.
            members[np.concatenate(_runs(names)), place // 8] ^= 1 << place % 8
        buckets = np.flatnonzero(members.any(axis=1)).tolist()
        for some in chunks(buckets):
            for _, bucket, stored in connection.execute(_MEMBERS, {"blocks": [block], "buckets": some}):
                members[bucket] ^= np.frombuffer(stored, np.uint8)
        rows = [
            {"block": block, "bucket": bucket, "members": members[bucket].tobytes()} for bucket in buckets
        ]
        upsert(connection, name_buckets, rows)

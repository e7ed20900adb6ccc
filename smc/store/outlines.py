"""The little of each binder's spec that the overview needs, so that it never reads a spec."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, select

from api_schemas.binders import BinderSpec
from dsm.reports.report import DIRECTIONS
from dsm.types import Direction
from smc.store import search
from smc.store.bulk import upsert
from smc.store.tables.overview import outlines

# These steer a plan or name things, and its settings stay valid whatever they are.
HARMLESS_TO_A_PLAN = frozenset(
    (
        "weight",
        "report_line",
        "vce_port_index",
        "tier_bps",
        "min_rate_bps",
        "learn_crosstalk",
        "anchor_to_modems",
    )
)
_SETTINGS = set(BinderSpec.model_fields) - HARMLESS_TO_A_PLAN - {"lines"}


@dataclass(frozen=True)
class Outline:
    """`tier_bps` has, for each direction, the lines with a tier."""

    binder_id: str
    fit_digest: str
    line_ids: list[str]
    tier_bps: dict[Direction, dict[str, float]]


def outline_of(binder_id: str, spec: BinderSpec) -> Outline:
    sold = {line.id: line.tier_bps.by_direction() for line in spec.lines if line.tier_bps}
    tier_bps = {
        direction: {line_id: own[direction] for line_id, own in sold.items() if direction in own}
        for direction in DIRECTIONS
    }
    return Outline(binder_id, fit_digest(spec), [line.id for line in spec.lines], tier_bps)


def comparable(value: object) -> object:
    """A length that was converted from feet or km may be stored as 914.4000000000001 m, or as 914.4 m."""
    return round(value, 6) if isinstance(value, float) else value


def fit_digest(spec: BinderSpec) -> str:
    """The same for two binders if a plan for one suits the other."""
    # Without defaults, so that a field which a later version adds changes no digest.
    settings = spec.model_dump(mode="json", include=_SETTINGS, exclude_defaults=True)
    dumped = (
        line.model_dump(mode="json", exclude=set(HARMLESS_TO_A_PLAN), exclude_defaults=True)
        for line in spec.lines
    )
    lines = {line["id"]: {name: comparable(value) for name, value in line.items()} for line in dumped}
    return hashlib.sha256(json.dumps([settings, lines], sort_keys=True).encode()).hexdigest()[:24]


def exists(connection: Connection, binder_id: str) -> bool:
    return connection.scalar(select(outlines.c.binder_id).filter_by(binder_id=binder_id)) is not None


def put(connection: Connection, new: Sequence[Outline]) -> None:
    upsert(connection, outlines, [vars(outline) for outline in new])
    search.put(connection, {outline.binder_id: outline.line_ids for outline in new})

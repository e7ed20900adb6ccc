"""Plans that several test modules look at."""

import json
from functools import cache

from api_schemas.binders import BinderSpec
from api_schemas.plans import PlanRequest
from benchmarks.binders import modelled_binder
from dsm.plant.binder import CrosstalkModel
from smc.planning import plan
from smc.planning.problems import prepare_binder

AWKWARD_IDS = ('=cmd|"/c calc"!A1 <b>&', "Müller 1/1/3 %41", "x" * 100)


def upstream(*lengths_m):
    return modelled_binder([(0, length_m) for length_m in lengths_m], "vdsl-up", CrosstalkModel())


def prepared_binder(profile, direction, lines, **fields):
    return prepare_binder(BinderSpec(profile=profile, lines=lines, **fields), direction, {})


def planned(prepared, **request):
    return plan(prepared, PlanRequest(**request), threads=1)


@cache
def awkward_plan(profile, direction):
    """(prepared, result) for three lines whose names would trip a careless writer."""
    lengths_m = (60, 150, 250) if profile.startswith("gfast") else (300, 800, 1400)
    lines = [
        {"id": name, "length_m": length_m} for name, length_m in zip(AWKWARD_IDS, lengths_m, strict=True)
    ]
    prepared = prepared_binder(profile, direction, lines)
    return prepared, planned(prepared)


def points_of(line):
    return [(point.tone, point.level_dbm_hz) for point in line.mask.breakpoints]


def flat_mask(line_id, level_dbm_hz):
    return {
        "id": line_id,
        "breakpoints": [{"tone": tone, "level_dbm_hz": level_dbm_hz} for tone in (0, 4095)],
    }


def given(*lines, **fields):
    return json.dumps({"lines": lines, **fields}).encode()

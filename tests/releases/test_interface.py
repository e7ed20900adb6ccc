"""A program written against a release keeps working."""

import json
from functools import cache, reduce
from operator import getitem
from pathlib import Path

import pytest

from tests.releases import interface
from tests.releases.comparison import lost_calls, lost_operations

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/openapi.json"))
LOST = {"openapi": lost_operations, "commands": lost_calls, "python": lost_calls}
GONE = object()


def recorded(part, release="b73c10d"):
    return json.loads((HERE / release / f"{part}.json").read_text())


@cache
def current(part):
    return getattr(interface, part)()


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("part", LOST)
def test_nothing_of_a_release_is_gone_or_narrowed(part, release):
    losses = list(LOST[part](recorded(part, release), current(part)))
    assert not losses, "\n".join(losses)


def losses_after(part, place, value):
    """`place` leads through the recording by keys with | between them."""
    *way, last = (int(key[1:]) if key[0] == "#" else key for key in place.split("|"))
    holder = reduce(getitem, way, changed := recorded(part))
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return "\n".join(LOST[part](recorded(part), changed))


MODEL = "components|schemas"
JOBS = "paths|/v1/jobs|get"


@pytest.mark.parametrize(
    ("part", "place", "value", "said"),
    [
        ("openapi", "paths|/v1/cables", GONE, "GET /v1/cables: is gone"),
        ("openapi", "paths|/v1/jobs/{job_id}|delete", GONE, "DELETE /v1/jobs/{job_id}: is gone"),
        ("openapi", "webhooks|job-finished", GONE, "job-finished: is gone"),
        ("openapi", f"{JOBS}|parameters|#0", GONE, "query limit: is gone"),
        ("openapi", f"{JOBS}|parameters|#0|required", True, "query limit: is newly required"),
        ("openapi", f"{JOBS}|parameters|#0|schema|maximum", 999, "limit: maximum is narrower"),
        ("openapi", f"{JOBS}|responses|200", GONE, "GET /v1/jobs 200: is gone"),
        ("openapi", "paths|/v1/binders/{binder_id}|put|requestBody|content|text/csv", GONE, "csv: is gone"),
        ("openapi", f"{MODEL}|LineMask|properties|rate_bps", GONE, "lines[] mask rate_bps: is gone"),
        ("openapi", f"{MODEL}|LineMask|properties|rate_bps", {"type": "string"}, "is no longer number"),
        ("openapi", f"{MODEL}|LineMask|required", [], "rate_bps: may be absent"),
        ("openapi", f"{MODEL}|Job|properties|id", {"anyOf": [{"type": "string"}, {"type": "null"}]}, "null"),
        ("openapi", f"{MODEL}|Job|properties|status|enum|#0", GONE, "status queued: is gone"),
        ("openapi", f"{MODEL}|JobRequest|properties|certify", GONE, "certify: is gone"),
        ("openapi", f"{MODEL}|JobRequest|properties|direction|enum|#1", GONE, "direction upstream: is gone"),
        ("openapi", f"{MODEL}|JobRequest|properties|algorithm|enum", ["auto"], "any other value: is gone"),
        ("openapi", f"{MODEL}|JobRequest|properties|deadline_s|anyOf|#1", GONE, "is no longer null"),
        ("openapi", f"{MODEL}|BinderSpec|required", ["profile", "lines", "cable"], "cable: is newly"),
        ("openapi", f"{MODEL}|BinderSpec|properties|cable|default", "26awg", "default: was '24awg'"),
        ("commands", "smc keys revoke", GONE, "smc keys revoke: is gone"),
        ("commands", "smc up|inputs|properties|--demo", GONE, "smc up --demo: is gone"),
        ("commands", "smc up|inputs|required", ["--port"], "--port: is newly required"),
        ("commands", "smc solve|inputs|positional", [], "no longer takes"),
        ("commands", "smc worker|inputs|properties|--queue|enum|#0", GONE, "--queue short: is gone"),
        ("commands", "smc jobs|inputs|properties|--url|variable", GONE, "variable is narrower"),
        ("python", "solve", GONE, "solve: is gone"),
        ("python", "solve|module", "dsm.elsewhere", "solve module: was"),
        ("python", "solve|inputs|properties|threads", GONE, "solve threads: is gone"),
        ("python", "solve|inputs|properties|algorithm|default", "iwf", "default: was 'auto'"),
        ("python", "solve|inputs|required", ["problem", "seed"], "seed: is newly required"),
        ("python", "solve|gives", ["Solution", "NoneType"], "solve: may be None"),
        ("python", "WarmStart|inputs|positional", ["multipliers", "power_mw"], "in this order"),
        ("python", "InputError|bases|#0", GONE, "ValueError: is gone"),
        ("python", "MaskPlan.rate_bps", GONE, "MaskPlan.rate_bps: is gone"),
        ("python", "Problem.rates_bps|inputs", GONE, "is of another kind"),
    ],
)
def test_a_loss_is_found(part, place, value, said):
    assert said in losses_after(part, place, value)


@pytest.mark.parametrize(
    ("part", "place", "value"),
    [
        ("openapi", "paths|/v1/new", {"get": {"responses": {}}}),
        ("openapi", f"{JOBS}|parameters|#0|schema|maximum", 2000),
        ("openapi", f"{MODEL}|JobRequest|properties|new", {"type": "string"}),
        ("openapi", f"{MODEL}|Job|properties|queue|enum", ["short", "long", "new"]),
        ("commands", "smc up|inputs|properties|--new", {"type": "boolean"}),
        ("python", "WarmStart|inputs|positional", ["power_mw", "multipliers", "new"]),
    ],
)
def test_an_addition_is_no_loss(part, place, value):
    assert losses_after(part, place, value) == ""


def test_a_name_deleted_from_the_library_is_found(monkeypatch):
    monkeypatch.setattr("dsm.__all__", [name for name in interface.dsm.__all__ if name != "read_problem"])
    monkeypatch.delattr("dsm.Solution.converged")
    losses = set(lost_calls(recorded("python"), interface.python()))
    assert losses >= {"read_problem: is gone", "Solution.converged: is gone"}

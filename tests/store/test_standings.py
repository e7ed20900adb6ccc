"""The overview stays true through every write. `Network.settled` checks it against one made from nothing."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

import pytest

from api_schemas.binders import BinderSpec, LineSpec
from dsm.errors import InputError
from smc.controller import active_plans, line_findings, overview_keeper
from smc.controller.binder_changes import binder_changes
from smc.controller.overview_keeper import OverviewKeeper
from smc.store import binders, jobs, outlines, reports, standings
from smc.store.columns import utc_now
from smc.store.errors import ConflictError, NotFoundError
from tests.stack.inputs import tiny_binder
from tests.store.network import Network, line_report

FAR, NEAR = tiny_binder()["lines"]
# With a report but no length, nothing is wrong with it.
UNKNOWN_LINES = {"profile_overrides": None, "lines": [{"id": "a"}, {"id": "b"}]}


@pytest.fixture
def network(database, tmp_path):
    return Network(database, tmp_path)


def summary_gain_bps(network, job_id):
    summary = network.read(jobs.get, job_id).summary
    return summary.total_rate_bps - summary.total_baseline_rate_bps


def test_gain_follows_jobs_plans_and_the_binder(network):
    network.put("b")
    assert network.standing("b").gain_bps is None
    job_id = network.plan("b", objective={"kind": "max_min"})
    assert network.page().items[0].is_pending
    even_bps = summary_gain_bps(network, job_id)
    assert network.standing("b").downstream.gain_bps == pytest.approx(even_bps, abs=1)

    network.apply("b", job_id)
    assert network.page().items[0].gain_bps == 0
    best_id = network.plan("b")
    preview = active_plans.preview(network.database, "b", best_id)
    assert preview.gain_bps > 0
    assert network.standing("b").gain_bps == pytest.approx(preview.gain_bps, rel=1e-3)
    assert network.page().totals.modelled_gain_bps == network.standing("b").gain_bps

    network.roll_back("b")
    assert network.page().totals.gain_bps == pytest.approx(summary_gain_bps(network, best_id), abs=1)
    network.put("b", lines=[FAR, NEAR | {"length_m": 900}])
    assert network.standing("b").gain_bps is None
    network.put("b", lines=[NEAR | {"weight": 2}, FAR])
    assert network.standing("b").downstream.job_id == best_id
    network.change(jobs.remove, best_id)
    assert network.page().items[0].downstream.job_id != best_id
    assert network.standing("b").downstream.job_id == job_id

    network.change(binders.remove, "b")
    assert not any(vars(network.page().totals).values())
    network.put("b")
    assert network.standing("b").gain_bps is None


def test_an_expired_job_takes_its_gain_with_it(network):
    network.put("b")
    network.plan("b")
    assert network.standing("b").gain_bps is not None
    assert network.change(jobs.remove_finished_before, utc_now() + timedelta(1), 10) == 1
    assert network.page().totals.forecast_binder_count == 0
    assert network.standing("b").gain_bps is None


def test_lines_under_their_tier_go_by_the_modem_or_else_by_the_job(network):
    lines = [FAR | {"tier_bps": {"downstream": 1e9}}, NEAR | {"tier_bps": {"downstream": 1e3}}]
    network.put("b", lines=lines)
    assert network.standing("b").under_tier_line_count is None
    job_id = network.plan("b")
    assert network.standing("b").under_tier_line_count == 1
    network.report("b", "b", attainable_bps=500)
    assert network.standing("b").under_tier_line_count == 2
    network.apply("b", job_id)
    assert network.standing("b").under_tier_line_count == 1
    network.put("b", lines=[line | {"tier_bps": {"downstream": 1}} for line in lines])
    standing = network.standing("b")
    assert (standing.tiered_line_count, standing.under_tier_line_count) == (2, 0)


def test_a_dead_pair_is_under_its_tier_whatever_was_planned(network):
    network.put(
        "b", profile_overrides=None, lines=[{"id": "a", "length_m": 500, "tier_bps": {"downstream": 1}}]
    )
    network.report("b", "a", is_dead=True)
    standing = network.standing("b")
    assert (standing.faulty_lines[0].kinds, standing.under_tier_line_count) == (["dead_pair"], 1)


def test_findings_and_ages_follow_the_reports(network):
    network.put("b", **UNKNOWN_LINES)
    assert network.standing("b").finding_count is None
    oldest = network.report("b", "b", days_ago=9)
    for days_ago in 5, 4:
        network.report("b", "a", days_ago)
    standing = network.standing("b")
    assert (standing.finding_count, standing.oldest_report_at) == (0, oldest.measured_at)

    noisy = [network.report("b", "a", days_ago, qln_dbm_hz=-110) for days_ago in (3, 2)]
    [faulty] = network.standing("b").faulty_lines
    assert (faulty.id, faulty.kinds) == ("a", ["noise_rise"])
    [finding] = network.read(line_findings.findings_of_line, network.read(binders.get, "b"), "a")
    assert network.page().totals.finding_cost_bps == round(finding.rate_cost_bps) > 1e6

    network.put("b", **UNKNOWN_LINES | {"lines": [{"id": "b"}]})
    assert network.page().totals.finding_count == 0
    network.put("b", **UNKNOWN_LINES)
    assert network.standing("b").finding_count == 1
    network.change(reports.keep_newest, noisy[1], 2)
    network.change(reports.remove, "b", oldest.id)
    standing = network.standing("b")
    assert (standing.finding_count, standing.reported_line_count) == (0, 1)
    assert standing.oldest_report_at == noisy[1].measured_at


def test_a_report_that_comes_during_the_diagnosis_is_not_missed(network, monkeypatch):
    network.put("b", **UNKNOWN_LINES)
    network.report("b", "a", days_ago=1)

    def overtaken(*arguments):
        monkeypatch.undo()
        reading = line_findings.read_line(*arguments)
        network.report("b", "a", qln_dbm_hz=-110)
        return reading

    monkeypatch.setattr(overview_keeper, "read_line", overtaken)
    assert network.standing("b").finding_count == 1


def test_a_fault_of_the_diagnosis_leaves_findings_unknown(network, monkeypatch, caplog):
    monkeypatch.setattr(line_findings, "diagnose", lambda *_, **__: 1 / 0)
    network.put("b", **UNKNOWN_LINES)
    network.report("b", "a")
    standing = network.standing("b")
    assert (standing.finding_count, standing.reported_line_count) == (None, 1)
    assert "ZeroDivisionError" in caplog.text


def test_a_job_fits_just_when_it_could_be_applied():
    base = BinderSpec(**tiny_binder())
    changed = [base.model_copy(update={name: "other"}) for name in BinderSpec.model_fields if name != "lines"]
    for name in LineSpec.model_fields:
        lines = [base.lines[1], base.lines[0].model_copy(update={name: "other"})]
        changed.append(base.model_copy(update={"lines": lines}))
    with pytest.warns(UserWarning, match="serializer"):
        fits = [outlines.fit_digest(spec) == outlines.fit_digest(base) for spec in changed]
    assert fits == [not binder_changes(base, spec) for spec in changed]


@pytest.mark.slow
def test_writers_at_the_same_time_neither_deadlock_nor_lose_a_change(network, caplog):
    names, report = [f"b{number}" for number in range(4)], line_report()

    def many_at_once(chosen):
        with network.database.write() as connection, standings.deferred(connection):
            held = [name for name in sorted(chosen) if binders.lock(connection, name)]
            binders.put_many(connection, [binders.pack(name, BinderSpec(**tiny_binder())) for name in held])
            reports.add_many(connection, [reports.pack(name, "a", report, None) for name in held])

    steps = [
        network.put,
        lambda name: network.put(name, noise_dbm_hz=-130),
        lambda name: network.report(name, "b"),
        lambda name: network.report(name, "b", qln_dbm_hz=-110),
        lambda name: network.apply(name, network.plan(name)),
        lambda name: network.change(jobs.remove, network.plan(name)),
        network.roll_back,
        lambda _: network.change(jobs.remove_finished_before, utc_now(), 2),
        lambda name: many_at_once(set(names) - {name}),
        lambda name: name == names[0] and network.change(binders.remove, name),
        lambda _: OverviewKeeper(network.database).catch_up(),
    ]

    def write(seed):
        chance = random.Random(seed)
        for _ in range(40):
            with suppress(NotFoundError, ConflictError, InputError):
                chance.choice(steps)(chance.choice(names))

    for name in names:
        network.put(name)
    with ThreadPoolExecutor(4) as writers:
        list(writers.map(write, range(4)))
    assert network.settled().totals.reported_line_count > 0
    # A worker would have tried again.
    assert "deadlock detected" not in caplog.text


def test_a_length_that_differs_by_rounding_alone_outdates_no_plan():
    stored, sent = (
        BinderSpec(**tiny_binder() | {"lines": [FAR | {"length_m": m}]}) for m in (3000 * 0.3048, 914.4)
    )
    assert stored != sent
    assert binder_changes(stored, sent) == []
    assert outlines.fit_digest(stored) == outlines.fit_digest(sent)

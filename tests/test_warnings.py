"""Warnings come in order of harm, with like ones merged."""

import pickle
from dataclasses import replace

from dsm.learning.estimate import Estimate
from dsm.warning import Caution, Harm, LineNote, about_lines, gravest_first, harm_of
from tests.learning.street import Street
from tests.masks.plans import planned


def test_like_notes_become_one_warning_that_leads_with_the_worst():
    def lost(line_id, db):
        return line_id, LineNote(Harm.LINE_FAULT, "lost {} {}", (f"{db} dB", "upstream"), db)

    same = [(str(number), LineNote(Harm.ASSUMPTION, "has no {}", ("QLN",))) for number in range(12)]
    assert about_lines([lost("a", 3), lost("{b}", 9), *same, ("c", None)]) == [
        "each of 12 lines: has no QLN. They are '0', '1', '2', '3', '4', '5', '6', '7', '8', '9' and 2 more",
        "2 lines, such as '{b}': lost 9 dB upstream. Likewise 'a' (3 dB)",
    ]
    assert about_lines([lost("a", 3)]) == ["line 'a': lost 3 dB upstream"]
    assert about_lines([lost("a", 3), lost("a", 1)]) == ["line 'a': lost 3 dB upstream. Likewise 'a' (1 dB)"]


def test_stored_texts_are_alike_if_only_their_figures_differ():
    texts = ["VDSL2 {0} lacks tones 5-9, 12", "VDSL2 {0} lacks tones 7", "ADSL2 {0} lacks tones 7"]
    notes = [LineNote.of_text(text, Harm.ASSUMPTION) for text in texts]
    assert list(map(str, notes)) == texts
    assert notes[0].pattern == notes[1].pattern != notes[2].pattern


def test_the_order_is_by_harm_and_survives_another_process():
    warnings = [Caution("note", Harm.NONE), "plain", Caution("loss", Harm.LOST_RATE), "plain"]
    assert gravest_first(pickle.loads(pickle.dumps(warnings))) == ["loss", "plain", "note"]


def test_a_plan_on_many_doubtful_reports_leads_with_who_loses():
    street = Street("upstream", lengths_m=range(250, 1150, 75)).report()
    for number, (line_id, past) in enumerate(street.newest.items()):
        doubt = (f"upstream: Hlog covers only {40 + number}% of the tones that carry bits",)
        street.newest[line_id] = replace(past, report=replace(past.report, warnings=doubt))
    for line in street.spec.lines[:5]:
        line.length_m *= 2
    loss, lengths, coverage = planned(street.prepare(), settings_only=True).warnings
    assert loss.startswith("Slower than in the baseline, ") and " of 12 lines: " in loss
    assert lengths.startswith("5 lines, such as '4': the stated length is 1100 m but its Hlog suggests 5")
    assert coverage.startswith("12 lines, such as '0': upstream: Hlog covers only 40%")


def test_a_stored_estimate_keeps_the_harm_of_its_warnings():
    estimate = Street("upstream", lengths_m=(300, 600)).report().prepare().posterior.estimate
    stored = replace(estimate, warnings=(Caution("noise rose", Harm.LINE_FAULT), "plain")).to_bytes()
    assert list(map(harm_of, Estimate.from_bytes(stored).warnings)) == [Harm.LINE_FAULT, Harm.ASSUMPTION]

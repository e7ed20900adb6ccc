"""Results, evaluations and batches as people read them in a terminal."""

import math
from collections.abc import Iterable, Mapping, Sequence

from rich.console import Console
from rich.text import Text

from api_schemas.batches import Batch
from api_schemas.evaluations import EvaluationResult
from api_schemas.jobs import JobSummary
from api_schemas.results import LineResult, Result
from api_schemas.settings import LineBackoff, LineBackoffBand
from cli.comparison import Change, Comparison, losses_sentence, mbps, power_saved, rate_sentence
from cli.errors import printable
from cli.learned_text import print_anchors, print_loudest
from cli.plain_text import print_warnings
from cli.tables import print_rows, titled_table
from cli.tier_text import compared, is_turned_down, print_tiers, sold_sentences, tier_sentences
from dsm.masks.settings import BACKOFF_A_DBM_HZ, BACKOFF_B_DBM_HZ
from smc.jobs.summary import power_mw, summarise

_BASES = {
    "learned": "Rates rest on crosstalk learned from the reports. A range should hold nine times in ten.",
    "measured": "Rates rest on measured crosstalk.",
    "modelled": "Rates are only a model: the crosstalk is assumed, not learned from reports.",
}


def result_headline(result: Result) -> list[Text]:
    """Who loses, what is gained, and what the rates rest on."""
    basis = _BASES.get(result.crosstalk or "")
    return [*_outcome(result), *([Text(basis)] if basis else [])]


def _outcome(result: Result) -> list[Text]:
    comparison, tiers = compared(result), tier_sentences(result)
    if result.changes_nothing:
        return [Text("This plan changes nothing: it leaves every port as in the baseline."), *tiers]
    losses, total = comparison.headline()
    if not comparison.is_baseline:
        lacking = f"This result was stored without a baseline, so it is compared with {comparison.meaning}."
        return [Text(lacking), losses, total]
    saves_power = result.objective.kind == "min_power"
    return [losses, *tiers, total, *([_power_sentence(summarise(result))] if saves_power else [])]


def print_result(result: Result) -> None:
    """The headline, the rates, what was learned, the settings, how the solve ended, and the warnings."""
    lines, comparison = result.lines, compared(result)
    _print_sentences([*result_headline(result), Text()])
    others = {
        "Range": [*map(_rate_range, lines), ""],
        "Minimum": [*(mbps(line.min_rate_bps or None) for line in lines), ""],
        "Spectra": [*(mbps(line.rate_bps) for line in lines), mbps(result.weighted_rate_bps)],
    }
    _print_rates(comparison, "Plan", others)
    print_tiers(result)
    origins = [line.provenance for line in lines if line.provenance]
    print_loudest([origin.learned for origin in origins if origin.learned and origin.learned.disturbers])
    print_anchors([(origin.id, origin.anchor) for origin in origins if origin.anchor])
    settings = [_settings_row(lines[index], result) for index in comparison.order]
    print_rows("Masks and other settings", settings, blank="none")
    print(
        f"{printable(result.algorithm)}, {result.direction}: {result.stop_reason.replace('_', ' ')} after "
        f"{result.iterations} iterations; {result.solve_seconds:.2f} s for the spectra, "
        f"{result.mask_seconds:.2f} s for the settings."
    )
    if result.optimality_gap is not None:
        # Rounded up, so that the printed claim is proven too.
        percent = math.ceil(result.optimality_gap * 1e5) / 1e3
        print(f"The weighted rate of the spectra is proven to be within {percent:.3f}% of the optimum.")
    if (region := result.rate_region) is not None:
        table = titled_table("Rate region, Mbit/s")
        for group in region.first, region.second:
            table.add_column(Text(printable(" + ".join(group))), justify="right", overflow="fold")
        for point in region.points:
            table.add_row(mbps(point.first_rate_bps), mbps(point.second_rate_bps))
        Console().print(table)
    print_warnings(result.warnings)


def print_evaluation(found: EvaluationResult) -> None:
    comparison = Comparison.of(found)
    _print_sentences([*comparison.headline(), Text()])
    _print_rates(comparison, "As given", {"Power, dBm": [*(_dbm(line.power_mw) for line in found.lines), ""]})
    print_warnings(found.warnings)


def print_batch(batch: Batch) -> None:
    counts = batch.counts
    print(f"{counts.succeeded} succeeded, {counts.failed} failed, {counts.cancelled} cancelled.")
    if counts.succeeded:
        _print_sentences(_batch_headline(batch))
    for failed in batch.failures:
        print(printable(f"Job {failed.job_id} on {failed.binder_id}: {failed.error.detail}"))


def _batch_headline(batch: Batch) -> list[Text]:
    if batch.total_baseline_rate_bps is None or batch.losses is None:
        total = Change("Total rate", batch.total_static_rate_bps, batch.total_rate_bps)
        return [Text("Not every result was stored with a baseline."), rate_sentence(total, "static spectra")]
    unchanged = batch.unchanged_job_count
    worst = [
        Change(f"{line.id} of {line.binder_id}", line.from_rate_bps, line.rate_bps)
        for line in batch.losses.worst
    ]
    return [
        losses_sentence(batch.losses.line_count, worst),
        *sold_sentences(batch.tiers),
        rate_sentence(Change("Total rate", batch.total_baseline_rate_bps, batch.total_rate_bps)),
        _power_sentence(batch),
        *(
            [Text(f"Plans that change nothing: {unchanged} of {batch.counts.succeeded}.")]
            if unchanged
            else []
        ),
    ]


def _power_sentence(totals: JobSummary | Batch) -> Text:
    before_mw, after_mw = totals.total_baseline_power_mw or 0, totals.total_power_mw or 0
    saved = power_saved(before_mw, after_mw)
    return Text(f"Transmit power: {after_mw:.1f} mW, {saved} against the baseline ({before_mw:.1f}).")


def _print_sentences(sentences: Iterable[Text]) -> None:
    Console().print(*sentences, sep="\n", soft_wrap=True)


def _print_rates(comparison: Comparison, title: str, others: Mapping[str, Sequence[str]]) -> None:
    """Another column holds each line's cell and then that of the weighted sum. An empty one is left out."""
    columns = {name: cells for name, cells in others.items() if any(cells)}
    table = titled_table("Rates in Mbit/s")
    table.add_column("Line", overflow="fold")
    for name in (comparison.title, title, "Change", *columns):
        table.add_column(name, justify="right", overflow="fold")
    has_turned_down = any(map(is_turned_down, comparison.lines))
    rates, order = [*comparison.lines, comparison.weighted], comparison.order
    for row in (*order, -1):
        rate = rates[row]
        table.add_row(
            Text(printable(rate.name)),
            *(mbps(rate.before_bps), mbps(rate.after_bps), rate.percent + "*" * is_turned_down(rate)),
            *(cells[row] for cells in columns.values()),
            style="red" if rate.loses and not (row < 0 and has_turned_down) else None,
            end_section=row == order[-1],
        )
    if has_turned_down:
        table.caption, table.caption_justify = "* Turned down to its tier, which is no loss.", "left"
    Console().print(table, "")


def _rate_range(line: LineResult) -> str:
    range_bps = line.mask_rate_range_bps
    return "" if range_bps is None else "-".join(f"{rate_bps / 1e6:.2f}" for rate_bps in range_bps)


def _settings_row(line: LineResult, result: Result) -> dict[str, str]:
    settings, sent_dbm_hz = line.planned_settings, line.transmit_psd_dbm_hz
    spacing_hz = result.tone_spacing_hz
    total_mw = (line.mask or line).power_mw if line.transmit_power_mw is None else line.transmit_power_mw
    sent_mw = total_mw if sent_dbm_hz is None else power_mw(sent_dbm_hz, spacing_hz)
    return {
        "Line": printable(line.id),
        "Profile": (line.profile or "") if len(result.profiles) > 1 else "",
        "Mask": f"{len(settings.breakpoints)} breakpoints" if settings.breakpoints else "none",
        "Back-off": "" if settings.backoff is None else _backoff(settings.backoff),
        "Silenced tones": "\n".join(f"{first}-{last}" for first, last in settings.silenced_tones),
        "Cap, dBm": "" if settings.power_cap_dbm is None else f"{settings.power_cap_dbm:.1f}",
        "Power, dBm": _dbm(sent_mw),
    }


def _backoff(backoff: LineBackoff) -> str:
    length_db = backoff.electrical_length_db
    kl0 = "kl0 as measured" if length_db is None else f"kl0 {length_db:.1f} dB"
    return (
        "\n".join([f"tuned, {kl0}", *map(_band, backoff.bands)]) if backoff.mode == "tuned" else backoff.mode
    )


def _band(band: LineBackoffBand) -> str:
    is_off = (band.a_dbm_hz, band.b_dbm_hz) == (BACKOFF_A_DBM_HZ[0], BACKOFF_B_DBM_HZ[0])
    parameters = "off" if is_off else f"a {band.a_dbm_hz:.2f}, b {band.b_dbm_hz:.2f}"
    return f"tones {band.first_tone}-{band.last_tone}: {parameters}"


def _dbm(total_mw: float) -> str:
    return f"{10 * math.log10(total_mw):.1f}" if total_mw > 0 else "off"

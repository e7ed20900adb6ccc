"""What the reports have shown: who disturbs whom, how sure that is, and the modems' anchors."""

from collections.abc import Sequence

from api_schemas.crosstalk import DisturbedLine, Disturber, LineAnchor
from cli.comparison import mbps
from cli.errors import printable
from cli.tables import print_rows

# The most standard deviation that each word stands for. With nothing known it is about 6 dB.
_CERTAINTIES_DB = {"sure": 2.0, "rough": 4.5}
_RANKS = ("Loudest", "Second", "Third")


def print_disturbers(lines: Sequence[DisturbedLine], most: int | None) -> None:
    """A row for each of a line's loudest disturbers."""
    rows = []
    for line in lines:
        heard = [(printable(each.id), each.share, _level(each), _certainty(each)) for each in line.disturbers]
        for place, (name, share, level, word) in enumerate(
            [*heard[:most], ("(noise)", line.noise_share, "", "")]
        ):
            rows.append(
                {
                    "Line": "" if place else _name(line),
                    "Hears": name,
                    "Share": f"{share:4.0%}",
                    "Coupling, dB": level,
                    "How sure": word,
                }
            )
    print_rows("Who disturbs whom. A coupling is against the worst case.", rows)


def print_loudest(lines: Sequence[DisturbedLine]) -> None:
    """A row for each line."""
    rows = []
    for line in lines:
        cells = [f"{printable(each.id)} {each.share:.0%}\n{_certainty(each)}" for each in line.disturbers]
        loudest = dict(zip(_RANKS, cells + [""] * len(_RANKS), strict=False))
        rows.append({"Line": _name(line), **loudest, "Noise": f"{line.noise_share:.0%}"})
    print_rows("Disturbers, as shares of what a line hears today", rows)


def print_anchors(anchors: Sequence[tuple[str, LineAnchor]]) -> None:
    rows = [
        {
            "Line": printable(line_id),
            "Modem": mbps(anchor.stated_rate_bps),
            "Model": mbps(anchor.model_rate_bps),
            "Gap, dB": f"{anchor.correction_db:+z.1f}",
            "Made of, dB": _explanation(anchor),
            "Crosstalk, dB": f"{anchor.crosstalk_db:+z.1f}" if anchor.crosstalk_db else "",
        }
        for line_id, anchor in anchors
    ]
    print_rows("Corrections that fit the model to each modem's rate in Mbit/s", rows)


def _explanation(anchor: LineAnchor) -> str:
    rest_db = anchor.correction_db - anchor.margin_db - anchor.power_db
    parts_db = {"target margin": anchor.margin_db, "lower power": anchor.power_db, "unexplained": rest_db}
    parts = [f"{name} {part_db:+.1f}" for name, part_db in parts_db.items() if round(part_db, 1)]
    return "\n".join(parts + ["implausible"] * (not anchor.is_plausible))


def _name(line: DisturbedLine) -> str:
    return printable(line.id) + ("" if line.has_evidence else " (no evidence)")


def _level(disturber: Disturber) -> str:
    if disturber.level_db is None or disturber.level_sd_db is None:
        return ""
    return f"{disturber.level_db:+z5.1f} +/- {disturber.level_sd_db:.1f}"


def _certainty(disturber: Disturber) -> str:
    if (sd_db := disturber.level_sd_db) is None:
        return "measured"
    return next((word for word, most_db in _CERTAINTIES_DB.items() if sd_db <= most_db), "a guess")

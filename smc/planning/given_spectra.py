"""Reads masks or spectra in any form that the service writes: a result, an export, or plain JSON."""

import math
import unicodedata
from collections.abc import Callable, Iterable

from pydantic import ValidationError

from api_schemas.evaluations import GivenLine, GivenLines, Prefer
from api_schemas.field_errors import field_errors
from api_schemas.settings import as_mask
from dsm.errors import InputError
from dsm.masks.evaluate import Spectrum
from dsm.masks.formats import bbf, node, rfc5650, spreadsheet
from dsm.masks.mask import Mask, checked_points
from dsm.parsing.text import decode, quoted
from dsm.parsing.tree import parse_json, parse_xml
from dsm.solver.problem import Problem

_FIELD = "masks"
Curve = Mask | Spectrum


def read_given(
    data: bytes, problem: Problem, headroom_db: float, prefer: Prefer = "masks"
) -> tuple[dict[str, Curve], list[str]]:
    """Transmit PSD by line id, and the names in the file that belong to no line."""
    text = decode(data, _FIELD).strip()
    if text.startswith("<"):
        return _from_yang(parse_xml(text, _FIELD), problem, headroom_db)
    if text.startswith("{"):
        tree = parse_json(text, _FIELD)
        if "lines" not in tree:
            return _from_yang(tree, problem, headroom_db)
        return _matched(_from_lines(tree, problem, headroom_db, prefer), problem, str)
    if (table := spreadsheet.read_csv(text, problem.direction)) is None:
        columns = "line, tone, and level_dbm_hz or psd_dbm_hz"
        raise InputError(_FIELD, f"is not JSON, not XML, and not CSV with the columns {columns}")
    points_by_name, is_per_tone = table
    curve = _spectrum if is_per_tone else Mask.through
    named = [(name, curve(f"line {quoted(name)}", points)) for name, points in points_by_name.items()]
    return _matched(named, problem, lambda line_id: spreadsheet.as_text(line_id).strip())


def _from_yang(tree: object, problem: Problem, headroom_db: float) -> tuple[dict[str, Curve], list[str]]:
    named = [
        (name, node.decode(f"profile {quoted(name)}", points, headroom_db))
        for name, points in bbf.read_tree(tree, problem.direction)
    ]
    if not named:
        cause = f"has no `lines`, and no bbf-vdsl or bbf-fast profile with a mask for {problem.direction}"
        raise InputError(_FIELD, cause)
    return _matched(named, problem, bbf.profile_name)


def _from_lines(
    tree: object, problem: Problem, headroom_db: float, prefer: Prefer
) -> list[tuple[str, Curve]]:
    try:
        given = GivenLines.model_validate(tree)
    except ValidationError as error:
        raise field_errors(error.errors()[:1])[0] from error
    if given.direction not in (None, problem.direction):
        raise InputError("direction", f"the masks are {given.direction} and the lines {problem.direction}")
    tones = problem.tones.tolist() if given.tones is None else given.tones
    return [(line.id, _line_curve(line, tones, headroom_db, prefer)) for line in given.lines]


def _line_curve(line: GivenLine, tones: list[int], headroom_db: float, prefer: Prefer) -> Curve:
    field = f"line {quoted(line.id)}"
    breakpoints = line.breakpoints if line.mask is None else line.mask.breakpoints
    if line.psd_dbm_hz is not None and (prefer == "spectra" or (breakpoints is None and line.octets is None)):
        if len(line.psd_dbm_hz) != len(tones):
            raise InputError(field, f"has {len(line.psd_dbm_hz)} values in psd_dbm_hz for {len(tones)} tones")
        levels = (-math.inf if level is None else level for level in line.psd_dbm_hz)
        return _spectrum(field, zip(tones, levels, strict=True))
    if line.octets is not None:
        return node.decode(field, rfc5650.read_octets(f"{field}, octets", line.octets), headroom_db)
    return as_mask(field, breakpoints or ())


def _spectrum(field: str, points: Iterable[tuple[int, float]]) -> Spectrum:
    return Spectrum(*checked_points(field, points))


def _matched(
    named: Iterable[tuple[str, Curve]], problem: Problem, written_as: Callable[[str], str]
) -> tuple[dict[str, Curve], list[str]]:
    """A name is a line's id as the format writes it, or else the id itself."""
    spellings = (_composed, str, written_as)
    line_of = {spell(line_id): line_id for spell in spellings for line_id in problem.line_ids}
    curves, strangers = {}, []
    for name, curve in named:
        if (line_id := line_of.get(name, line_of.get(_composed(name)))) is None:
            strangers.append(name)
        elif line_id in curves:
            raise InputError(_FIELD, f"names line {quoted(line_id)} twice")
        else:
            curves[line_id] = curve
    if not curves:
        examples = f"it has {quoted(strangers[0])}, and the first line is {quoted(problem.line_ids[0])}"
        raise InputError(_FIELD, f"names none of the lines: {examples}")
    return curves, strangers


def _composed(name: str) -> str:
    """macOS saves an accent apart from its letter."""
    return unicodedata.normalize("NFC", name)

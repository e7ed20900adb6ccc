"""Reads settings or spectra in any form that the service writes: a result, an export, or plain JSON."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from api_schemas.evaluations import GivenLine, GivenLines, Prefer
from api_schemas.field_errors import field_errors, first_faults
from api_schemas.settings import LineSettings, as_mask
from dsm.errors import InputError
from dsm.masks.evaluate import Spectrum
from dsm.masks.formats import bbf_reader, node, rfc5650, spreadsheet, yang_xml
from dsm.masks.formats.configuration import CodedSettings
from dsm.masks.mask import Mask, checked_points
from dsm.masks.settings import NO_BACKOFF, PortSettings, ToneRange
from dsm.parsing.text import decode, quoted
from dsm.parsing.tree import parse_json
from dsm.plant.node_profiles import backoff_bands, known_profile, tone_stride, usual_profile
from dsm.plant.profiles import Profile
from dsm.reports.report import DIRECTIONS
from smc.planning.problems import PreparedProblem

_FIELD = "masks"
# No problem has more tones.
_LONGEST_LIST = 65_536
_Model = TypeVar("_Model", bound=BaseModel)
_Value = TypeVar("_Value")


@dataclass
class Given:
    """What a file holds.

    Attributes:
        lines: by line id.
        strangers: the names in the file that belong to no line.
        without_backoff: the lines of a result that has masks alone, whose rates assume no back-off.
        own_backoff: the lines whose downstream back-off is on, with values that are not read.
    """

    lines: dict[str, PortSettings | Spectrum] = field(default_factory=dict)
    strangers: list[str] = field(default_factory=list)
    without_backoff: list[str] = field(default_factory=list)
    own_backoff: list[str] = field(default_factory=list)


def read_given(
    data: bytes, prepared: PreparedProblem, headroom_db: Sequence[float], prefer: Prefer = "masks"
) -> Given:
    """`headroom_db` has a value for each line."""
    reader = _Reader(prepared, headroom_db, prefer)
    text = decode(data, _FIELD).strip()
    if text.startswith("<"):
        reader.read_yang(yang_xml.read_xml(text, _FIELD))
    elif text.startswith("{"):
        tree = parse_json(text, _FIELD)
        (reader.read_lines if "lines" in tree else reader.read_yang)(tree)
    else:
        reader.read_table(text)
    return reader.given


class _Reader:
    def __init__(self, prepared: PreparedProblem, headroom_db: Sequence[float], prefer: Prefer) -> None:
        self._prepared, self._problem, self._profiles = prepared, prepared.problem, prepared.line_profiles
        self._headroom_db, self._prefer = headroom_db, prefer
        self.given = Given()

    def read_table(self, text: str) -> None:
        if (table := spreadsheet.read_csv(text, self._problem.direction)) is None:
            columns = "line, tone, and level_dbm_hz or psd_dbm_hz"
            raise InputError(_FIELD, f"is not JSON, not XML, and not CSV with the columns {columns}")
        rows_by_name, is_per_tone = table
        for line_id, rows in self._matched(
            rows_by_name.items(), lambda name: spreadsheet.as_text(name).strip()
        ):
            name = f"line {quoted(line_id)}"
            if is_per_tone:
                self.given.lines[line_id] = Spectrum(*checked_points(name, rows.points))
                continue
            settings = _validated(LineSettings, rows.settings, f"{name}, ").to_settings(name)
            settings = replace(settings, mask=Mask.through(name, rows.points) if rows.points else None)
            self.given.lines[line_id] = settings if "backoff" in rows.settings else self._bare(settings)

    def read_yang(self, tree: object) -> None:
        direction = self._problem.direction
        found = bbf_reader.read_tree(tree, direction)
        if not any(each.mask or each.backoff for each in found.values()):
            other = bbf_reader.read_tree(tree, next(side for side in DIRECTIONS if side != direction))
            has_rest = any(each.masked_tones for each in found.values()) and not any(
                e.mask for e in other.values()
            )
            if not found or (not has_rest and any(each.mask or each.backoff for each in other.values())):
                cause = f"has no `lines`, and no bbf-vdsl or bbf-fast profile with a mask for {direction}"
                raise InputError(_FIELD, cause)
        for line_id, coded in self._matched(found.items(), node.profile_name):
            self._add_coded(line_id, coded)
        # A node has profiles of its own, which are no mistake.
        self.given.strangers = [name for name in self.given.strangers if found[name].mask]

    def read_lines(self, tree: dict[str, Any]) -> None:
        given, direction = _given_lines(tree), self._problem.direction
        if given.direction not in (None, direction):
            raise InputError("direction", f"the masks are {given.direction} and the lines {direction}")
        tones = self._problem.tones.tolist() if given.tones is None else given.tones
        for line_id, line in self._matched(((line.id, line) for line in given.lines), str):
            self._add_line(line_id, line, tones, is_result=given.algorithm is not None)

    def _add_line(self, line_id: str, line: GivenLine, tones: list[int], *, is_result: bool) -> None:
        name, lines = f"line {quoted(line.id)}", self.given.lines
        breakpoints = line.breakpoints if line.mask is None else line.mask.breakpoints
        is_coded = line.octets is not None or line.varbinds is not None
        has_settings = is_coded or breakpoints is not None or line.settings is not None
        if line.psd_dbm_hz is not None and (self._prefer == "spectra" or not has_settings):
            if len(line.psd_dbm_hz) != len(tones):
                cause = f"has {len(line.psd_dbm_hz)} values in psd_dbm_hz for {len(tones)} tones"
                raise InputError(name, cause)
            levels = (-math.inf if level is None else level for level in line.psd_dbm_hz)
            lines[line_id] = Spectrum(*checked_points(name, zip(tones, levels, strict=True)))
        elif line.settings is not None:
            lines[line_id] = line.settings.to_settings(name)
        elif is_coded:
            varbinds = ((each.oid, each.value) for each in line.varbinds or ())
            coded = rfc5650.read_varbinds(f"{name}, varbinds", varbinds, self._problem.direction)
            if line.octets is not None:
                coded = replace(coded, mask=rfc5650.read_octets(f"{name}, octets", line.octets))
            self._add_coded(line_id, coded)
        elif is_result:
            lines[line_id] = PortSettings(mask=as_mask(name, breakpoints or ()), backoff=NO_BACKOFF)
            self.given.without_backoff.append(line_id)
        else:
            lines[line_id] = self._bare(PortSettings(mask=as_mask(name, breakpoints or ())))

    def _add_coded(self, line_id: str, coded: CodedSettings) -> None:
        line = self._problem.line_ids.index(line_id)
        coding = self._coding(self._profiles[line])
        settings = coded.decoded(f"line {quoted(line_id)}", self._headroom_db[line], *coding)
        self.given.lines[line_id] = settings if coded.backoff else self._bare(settings)
        if coded.backoff and not coded.backoff.has_values:
            self.given.own_backoff.append(line_id)

    def _coding(self, own: Profile | None) -> tuple[Sequence[ToneRange], int]:
        """The node's back-off bands, and how many of its tones make one of the problem."""
        if own is None:
            known = usual_profile(self._problem.tone_spacing_hz, self._problem.tones[-1])
        else:
            known = known_profile(own) or own
        return (backoff_bands(known), tone_stride(known)) if known else ((), 1)

    def _bare(self, settings: PortSettings) -> PortSettings:
        """With no word of back-off a port keeps its own; on a problem file a mask is all there is."""
        is_all = self._prepared.node.is_assumed and settings.mask is not None
        return replace(settings, backoff=NO_BACKOFF) if is_all else settings

    def _matched(
        self, named: Iterable[tuple[str, _Value]], written_as: Callable[[str], str]
    ) -> Iterable[tuple[str, _Value]]:
        """A name is a line's id as the format writes it, or else the id itself."""
        line_ids, strangers = self._problem.line_ids, self.given.strangers
        line_of = {spell(line_id): line_id for spell in (_composed, str, written_as) for line_id in line_ids}
        values: dict[str, _Value] = {}
        for name, value in named:
            if (line_id := line_of.get(name, line_of.get(_composed(name)))) is None:
                strangers.append(name)
            elif line_id in values:
                raise InputError(_FIELD, f"names line {quoted(line_id)} twice")
            else:
                values[line_id] = value
        if strangers and not values:
            examples = f"it has {quoted(strangers[0])}, and the first line is {quoted(line_ids[0])}"
            raise InputError(_FIELD, f"names none of the lines: {examples}")
        return values.items()


def _given_lines(tree: dict[str, Any]) -> GivenLines:
    """Line by line, so that the first faulty one ends it."""
    lines = tree["lines"]
    if _longest_list(tree) > _LONGEST_LIST:
        raise InputError(_FIELD, f"has a list with more items than the limit of {_LONGEST_LIST:,}")
    if isinstance(lines, list):
        lines = [_validated(GivenLine, line, f"lines[{index}].") for index, line in enumerate(lines)]
    return _validated(GivenLines, tree | {"lines": lines})


def _longest_list(tree: object) -> int:
    longest, unseen = 0, [tree]
    while unseen:
        if isinstance(part := unseen.pop(), dict):
            unseen += part.values()
        elif isinstance(part, list):
            longest = max(longest, len(part))
            unseen += part if longest <= _LONGEST_LIST and {dict, list} & set(map(type, part)) else ()
    return longest


def _validated(model: type[_Model], tree: Any, place: str = "") -> _Model:
    try:
        return model.model_validate(tree)
    except ValidationError as error:
        fault = field_errors(first_faults(error))[0]
        raise InputError((place + fault.field).removesuffix(".input"), fault.cause) from error


def _composed(name: str) -> str:
    """macOS saves an accent apart from its letter."""
    return unicodedata.normalize("NFC", name)

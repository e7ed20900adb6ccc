"""From the results of a binder to what an access node is to hold for each of its lines."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from api_schemas.exports import ExportRequest
from api_schemas.results import LineResult, Result
from api_schemas.settings import LineBackoff, as_mask
from dsm.errors import InputError
from dsm.masks.formats import bbf, node, rfc5650
from dsm.masks.formats.configuration import (
    NO_POWER_CAP,
    CodedBackoff,
    CodedSettings,
    PortConfiguration,
    encode_backoff,
)
from dsm.masks.formats.mode import NodeMode
from dsm.masks.mask import Mask
from dsm.masks.settings import NO_BACKOFF, ToneRange
from dsm.plant.mixing import HIGHEST_US0_TONE
from dsm.plant.node_profiles import backoff_bands, known_profile, tone_stride, usual_profile
from dsm.plant.profiles import Profile, find_profile, profile_from_values
from dsm.reports.report import DIRECTIONS, tone_ranges
from dsm.types import Direction
from smc.planning.warnings import sentences

_NOTABLE_DB = 0.2
_MOST_ALLOWED_BANDS, _MOST_MASKED_BANDS = 16, 32
# What a new profile of bbf-fast holds, and the least that each family can, in 0.1 dBm.
_FAST_USUAL_CAP, _FAST_LEAST_CAP, _XDSL_LEAST_CAP = 40, -310, 0

_NO_MASK = "A port of this profile takes no mask in this direction, so a node may refuse that of {}."
_NO_35B = "RFC 5650 has no profile 35b; set the profile and its limit mask yourself for {}."
_NOT_NARROWED = "The carrier mask is left as it is; it must keep {} inside the binder's narrowed bands."
_LOW_BUDGET = "The node's lowest power cap is above the budget of {}."
_ODD_BACKOFF = "A node cannot hold the binder's back-off as it is stated, so none is written for {}."
_SHARED = (
    "The carrier mask serves both directions, and this opens all tones of the other for {}. If that has a "
    "plan with a carrier mask, export both together."
)
_TOO_LOUD = "The binder's limit mask or power lies above that of the node's profile, so {} may get less."
_OLD_PLAN = (
    "This result was planned without the port's back-off, which stays on, so {} may get less than it "
    "promises. Plan again."
)
_RESTORE = "An earlier plan switched downstream back-off off; give {} your own back-off again."
# What costs a line rate, then what a node may refuse, then what is left for the operator to set.
_GRAVEST_FIRST = (
    _OLD_PLAN,
    _TOO_LOUD,
    _SHARED,
    _RESTORE,
    _NO_MASK,
    _ODD_BACKOFF,
    _LOW_BUDGET,
    _NO_35B,
    _NOT_NARROWED,
)


@dataclass(frozen=True)
class OnNode:
    """What a node may hold when a change reaches it.

    Attributes:
        earlier: plans of either direction that it was given.
        is_certain: whether it was given no others. If not, a change removes whatever a plan might have set.
        staying: the plan of the other direction, which must go on holding.
        knows_staying: whether `staying` is None because there is no such plan.
    """

    earlier: Sequence[Result] = ()
    is_certain: bool = False
    staying: Result | None = None
    knows_staying: bool = False


def configure(
    results: Sequence[Result], line_ids: Sequence[str], request: ExportRequest, on_node: OnNode
) -> tuple[list[PortConfiguration], list[str]]:
    """One result for each direction that is to be written. Returns the ports and warnings."""
    findings: dict[str, list[str]] = {text: [] for text in _GRAVEST_FIRST}
    interfaces = _interfaces(request, line_ids, results)
    band_plan = cache(lambda index, name: _band_plan(results[index], name, request))
    ports = []
    for line_id in line_ids:
        planned = [(index, line) for index, each in enumerate(results) if (line := _line(each, line_id))]
        plan, *others = (band_plan(index, line.profile) for index, line in planned)
        if others and others[0].known.name != plan.known.name:
            names = f"{plan.known.name} in one direction and {others[0].known.name} in the other"
            raise InputError("profile", f"line {line_id!r} was planned as {names}")
        lines = {results[index].direction: (results[index], line) for index, line in planned}
        port = _Port(line_id, lines, plan, request, on_node, findings)
        ports.append(replace(port.configuration(), interface=interfaces.get(line_id)))
    return ports, sentences((text, list(dict.fromkeys(names))) for text, names in findings.items())


def _line(result: Result, line_id: str) -> LineResult | None:
    return next((line for line in result.lines if line.id == line_id), None)


def _interfaces(request: ExportRequest, line_ids: Sequence[str], results: Sequence[Result]) -> dict[str, str]:
    if not request.binds:
        return {}
    stated = {line_id: name for line_id, _, name in (each.rpartition("=") for each in request.port)}
    for line_id in stated:
        if not any(_line(result, line_id) for result in results):
            raise InputError("port", f"the result has no line {line_id!r}")
    interfaces = {line_id: stated.get(line_id, line_id) for line_id in line_ids}
    if len(set(interfaces.values())) < len(interfaces):
        raise InputError("port", "gives two lines the same interface")
    return interfaces


@dataclass(frozen=True)
class _BandPlan:
    """The profile that a node runs, and the binder's own where the result has its values."""

    known: Profile
    own: Profile | None

    @cached_property
    def top_tone(self) -> int:
        return max(each.top_tone for each in (self.known, self.own) if each)

    @cached_property
    def is_louder(self) -> dict[Direction, bool]:
        """Whether the plan counts on more than the node's profile lets a port send."""
        own, known = self.own or self.known, self.known
        louder = {}
        for side in DIRECTIONS:
            _, here, there = np.intersect1d(own.tones(side), known.tones(side), return_indices=True)
            excess_db = (own.limit_dbm_hz(side)[here] - known.limit_dbm_hz(side)[there]).max(initial=0)
            louder[side] = max(excess_db, own.plan(side).power_dbm - known.plan(side).power_dbm) > _NOTABLE_DB
        return louder

    @cached_property
    def unused_tones(self) -> dict[Direction, list[ToneRange]]:
        """What the binder has narrowed away. A new profile would open it."""
        own = self.own or self.known
        return {
            side: tone_ranges(np.setdiff1d(self.known.tones(side), own.tones(side))) for side in DIRECTIONS
        }


def _band_plan(result: Result, line_profile: str | None, request: ExportRequest) -> _BandPlan:
    values = result.profiles.get(line_profile or "")
    own = profile_from_values(values.model_dump()) if values else None
    own_name = own.name if own else result.profile
    top_tone = int(own.tones(result.direction)[-1]) if own else result.tones[-1]
    named = request.profile or own_name
    known = find_profile(named) if named else usual_profile(result.tone_spacing_hz, top_tone)
    if known is None or not np.isclose(known.tone_spacing_hz, result.tone_spacing_hz):
        cause = f"{named or 'every profile'} has a tone spacing other than {result.tone_spacing_hz:g} Hz"
        raise InputError("profile", cause)
    if known.top_tone < top_tone and known.name != own_name:
        raise InputError("profile", f"{known.name} ends at tone {known.top_tone}, the result at {top_tone}")
    if (known.standard == "gfast") != (request.format == "bbf-fast"):
        advice = "bbf-fast" if known.standard == "gfast" else "bbf-vdsl or rfc5650"
        raise InputError("format", f"{request.format} cannot hold masks for {known.name}; use {advice}")
    if own and not (request.profile or request.classmask) and (known := known_profile(own)) is None:
        raise InputError(
            "profile",
            f"the binder's bands reach outside those of {own.name} and of every known profile like it, so "
            "the node's mode and class are not known; state them with profile, classmask and limitmask",
        )
    return _BandPlan(known, own)


@dataclass(frozen=True)
class _Port:
    line_id: str
    planned: Mapping[Direction, tuple[Result, LineResult]]
    band_plan: _BandPlan
    request: ExportRequest
    on_node: OnNode
    findings: dict[str, list[str]]

    @property
    def _known(self) -> Profile:
        return self.band_plan.known

    def configuration(self) -> PortConfiguration:
        known, request = self._known, self.request
        mode = known.mode or NodeMode()
        if request.format == "rfc5650" and mode.variant not in (None, *rfc5650.VARIANTS):
            self._warn(_NO_35B)
        if any(self.band_plan.is_louder[side] for side in self.planned):
            self._warn(_TOO_LOUD)
        port = PortConfiguration(
            line_id=self.line_id,
            standard=known.standard,
            mode=replace(
                mode,
                classmask=request.classmask or mode.classmask,
                limitmask=request.limitmask or mode.limitmask,
            ),
            top_tone=self.band_plan.top_tone * tone_stride(known),
            directions={direction: self._settings(direction) for direction in DIRECTIONS},
        )
        return self._with_carrier_mask(port)

    def _warn(self, text: str) -> None:
        self.findings[text].append(repr(self.line_id))

    def _earlier(self, direction: Direction) -> list[LineResult]:
        plans = (each for each in self.on_node.earlier if each.direction == direction)
        return [line for each in plans if (line := _line(each, self.line_id))]

    def _settings(self, direction: Direction) -> CodedSettings:
        if direction not in self.planned:
            # A change must leave the cap of the other direction's plan.
            is_left = self.request.is_change and self._may_be_capped(direction)
            return CodedSettings(power_cap=None if is_left else self._power_cap(direction, None))
        result, line = self.planned[direction]
        settings, earlier = line.planned_settings, self._earlier(direction)
        if line.settings is None and line.backoff_rate_bps is not None:
            self._warn(_OLD_PLAN)
        cap = self._power_cap(direction, settings.power_cap_dbm)
        was_capped = any(each.planned_settings.power_cap_dbm is not None for each in earlier)
        may_be_capped = line.settings and not self.on_node.is_certain and self._may_be_capped(direction)
        if cap is None and self.request.is_change and (was_capped or may_be_capped):
            cap = NO_POWER_CAP
        return CodedSettings(
            mask=self._mask(result, line),
            backoff=self._backoff(direction, settings.backoff) if settings.backoff else None,
            power_cap=cap,
            stale_breakpoints=self._stale_breakpoints(earlier),
        )

    def _may_be_capped(self, direction: Direction) -> bool:
        """A plan caps the power only to turn US0 down."""
        return bool(self._known.unshaped_tones(direction).size)

    def _power_cap(self, direction: Direction, planned_dbm: float | None) -> int | None:
        """The plan's, or else the line's budget where a new profile would not give that."""
        is_fast = self._known.standard == "gfast"
        cap_dbm = self._budget_dbm(direction) if planned_dbm is None else planned_dbm
        cap, usual = math.floor(cap_dbm * 10 + 1e-6), round(self._known.plan(direction).power_dbm * 10)
        if planned_dbm is None and cap >= usual and not (is_fast and cap > _FAST_USUAL_CAP):
            return None
        if cap < (least := _FAST_LEAST_CAP if is_fast else _XDSL_LEAST_CAP):
            self._warn(_LOW_BUDGET)
        return min(max(cap, least), -_FAST_LEAST_CAP if is_fast else NO_POWER_CAP)

    def _budget_dbm(self, direction: Direction) -> float:
        result, line = self.planned.get(direction) or next(iter(self.planned.values()))
        budget_dbm, own = 10 * math.log10(max(line.budget_mw, 1e-9)), self.band_plan.own
        # A line's own budget holds in both directions.
        if result.direction == direction or (
            own and abs(budget_dbm - own.plan(result.direction).power_dbm) > 1e-6
        ):
            return budget_dbm
        return (own or self._known).plan(direction).power_dbm

    def _mask(self, result: Result, line: LineResult) -> node.CodedMask | None:
        known, direction, breakpoints = self._known, result.direction, line.planned_settings.breakpoints
        takes_mask = known.plan(direction).mask is not None
        if not breakpoints:
            was_masked = any(each.planned_settings.breakpoints for each in self._earlier(direction))
            return [] if takes_mask or was_masked else None
        own = self.band_plan.own
        if not takes_mask and result.knobs is None:
            # Release b73c10d planned such masks, and what it stored goes on exporting.
            self._warn(_NO_MASK)
        elif not takes_mask and (own is None or own.plan(direction).mask is not None):
            raise InputError("profile", f"a port of {known.name} takes no {direction} mask")
        mask = as_mask(f"mask of line {line.id!r}", breakpoints)
        if known.standard == "gfast":
            mask, capacity = node.spanning(mask, *self._fast_span), bbf.FAST_CAPACITY
        else:
            capacity = node.xdsl_capacity(self.request.format, direction, known.standard)
            if known.unshaped_tones(direction).size:
                tones = own.tones(direction).tolist() if own else result.tones
                if (first_tone := next((tone for tone in tones if tone > HIGHEST_US0_TONE), None)) is None:
                    raise InputError("profile", f"all tones lie in US0, which {known.name} does not shape")
                mask = node.from_tone(mask, first_tone)
            mask = Mask(mask.tones * tone_stride(known), mask.level_dbm_hz)
        return node.encode(line.id, mask, (line.mask_rules or result.mask_rules).headroom_db, capacity)

    @property
    def _fast_span(self) -> tuple[int, int]:
        """The two tones that a G.fast mask must run between, however a binder narrows its bands."""
        return bbf.FAST_CAPACITY.tones[0], self._known.top_tone + 1

    def _stale_breakpoints(self, earlier: Sequence[LineResult]) -> Sequence[int]:
        if self._known.standard != "gfast" or not self.request.is_change:
            return ()
        first, last = self._fast_span
        tones = [point.tone for line in earlier for point in line.planned_settings.breakpoints or ()]
        return [*tones, *((first, last) if self.on_node.is_certain else range(first, last + 1))]

    def _backoff(self, direction: Direction, planned: LineBackoff) -> CodedBackoff | None:
        is_kept = planned.mode == "kept"
        if direction == "downstream":
            earlier = (line.planned_settings.backoff for line in self._earlier(direction))
            if (
                is_kept
                and not self.request.kept_backoff_profile
                and any(b and b.mode == "off" for b in earlier)
            ):
                self._warn(_RESTORE)
            return None if self._known.standard == "gfast" else CodedBackoff(is_kept=is_kept)
        if not (bands := backoff_bands(self._known)):
            return None
        values = (planned.model_copy(update={"mode": "tuned"}) if is_kept else planned).to_backoff()
        try:
            coded = encode_backoff(f"back-off of line {self.line_id!r}", values or NO_BACKOFF, bands)
        except InputError:
            if not is_kept:
                raise
            self._warn(_ODD_BACKOFF)
            return None
        return replace(coded, is_kept=is_kept)

    def _with_carrier_mask(self, port: PortConfiguration) -> PortConfiguration:
        is_shared, staying = port.standard == "vdsl2", self.on_node.staying
        silenced = {side: self._silenced(line) for side, (_, line) in self.planned.items()}
        stale = {
            side: [run for line in self._earlier(side) for run in self._silenced(line)] for side in DIRECTIONS
        }
        is_ours = any(
            silenced[side]
            or stale[side]
            or ("carrier_mask" in (result.knobs or ()) and not self.on_node.is_certain)
            for side, (result, _) in self.planned.items()
        )
        if is_shared and staying and (line := _line(staying, self.line_id)):
            silenced[staying.direction] = self._silenced(line)
        unused = {side: self._node_runs(runs) for side, runs in self.band_plan.unused_tones.items()}

        def masking(*parts: Mapping[Direction, Sequence[ToneRange]]) -> PortConfiguration:
            directions = {
                side: replace(
                    settings,
                    masked_tones=sorted(run for part in parts for run in part.get(side, ())),
                    stale_masked_tones=stale[side] if side in self.planned else (),
                )
                for side, settings in port.directions.items()
            }
            return replace(port, directions=directions)

        # SNMP sets ADSL's list whole, so one of the other direction would undo its plan.
        if self.request.format == "rfc5650" and not is_shared:
            unused = {side: unused[side] for side in self.planned}
        masked = masking(silenced, unused)
        if not _fits(masked) and any(silenced.values()):
            raise InputError(f"carrier mask of line {self.line_id!r}", "has more bands than a node holds")
        if not _fits(masked) or (is_shared and self.request.is_change and not is_ours):
            if any(unused.values()):
                self._warn(_NOT_NARROWED)
            return port
        if not (is_shared and self.request.is_change):
            return masked
        if len(self.planned) == 1 and not self.on_node.knows_staying:
            self._warn(_SHARED)
        runs = [run for part in (stale, silenced, unused) for each in part.values() for run in each]
        starts = [0, *(last + 1 for _, last in runs)] if self.on_node.is_certain else range(port.top_tone + 1)
        return replace(masked, stale_band_starts=[start for start in starts if start <= port.top_tone])

    def _silenced(self, line: LineResult) -> list[ToneRange]:
        return self._node_runs(line.planned_settings.silenced_tones)

    def _node_runs(self, runs: Sequence[ToneRange]) -> list[ToneRange]:
        stride = tone_stride(self._known)
        return [((first - 1) * stride + 1, (last + 1) * stride - 1) for first, last in runs]


def _fits(port: PortConfiguration) -> bool:
    if port.standard == "vdsl2":
        return len(port.allowed_bands) <= _MOST_ALLOWED_BANDS
    return port.standard != "gfast" or all(
        len(settings.masked_tones) <= _MOST_MASKED_BANDS for settings in port.directions.values()
    )

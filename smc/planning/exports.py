"""A result, or those of a binder's two directions, as a file for an access node or a spreadsheet."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from api_schemas.exports import ExportRequest
from api_schemas.results import LineResult, Result
from dsm.errors import InputError
from dsm.masks.formats import bbf, node, rfc5650, spreadsheet, yang_xml
from dsm.masks.formats.configuration import PortConfiguration
from dsm.masks.settings import BackoffBand
from smc.planning.port_configurations import OnNode, configure

MEDIA_TYPES = {"json": "application/json", "xml": "application/xml", "csv": "text/csv"}
_UNKNOWN = OnNode()


@dataclass(frozen=True)
class Export:
    content: bytes
    suffix: str
    warnings: Sequence[str] = ()


def export_results(results: Sequence[Result], request: ExportRequest, on_node: OnNode = _UNKNOWN) -> Export:
    """One result for each direction. Unmanaged lines are left out of every format but `spectra-csv`."""
    if len({result.direction for result in results}) < len(results):
        raise InputError("result", f"both are {results[0].direction}; give one of each direction")
    if on_node.earlier and not request.is_change:
        raise InputError("replaces", "applies to the edit-config encoding and to rfc5650 only")
    line_ids = _chosen_lines(results, request, on_node)
    if request.format == "spectra-csv":
        for each in results:
            each.require_tables("format")
        rows = (row for result, line in _lines(results, line_ids) for row in _spectrum_rows(result, line))
        return Export(spreadsheet.write_csv(spreadsheet.SPECTRUM_COLUMNS, rows), "csv")
    if request.format == "csv":
        rows = (row for result, line in _lines(results, line_ids) for row in _setting_rows(result, line))
        return Export(
            spreadsheet.write_csv(spreadsheet.MASK_COLUMNS + spreadsheet.SETTING_COLUMNS, rows), "csv"
        )
    ports, warnings = configure(results, line_ids, request, on_node)
    export = (
        _snmp(results, ports, request.padding or "00")
        if request.format == "rfc5650"
        else _yang(ports, request)
    )
    return replace(export, warnings=warnings)


def _chosen_lines(results: Sequence[Result], request: ExportRequest, on_node: OnNode) -> list[str]:
    # A line that has become unmanaged may still run what an earlier plan set.
    earlier = (line for result in on_node.earlier for line in result.lines)
    changed = {line.id for line in earlier if line.planned_settings.changes_port}
    is_exported: dict[str, bool] = {}
    for line in (line for result in results for line in result.lines):
        is_planned = line.mask is not None if line.settings is None else line.managed or line.id in changed
        is_exported[line.id] = is_exported.get(line.id) or is_planned or request.format == "spectra-csv"
    for line_id in request.line:
        if line_id not in is_exported:
            raise InputError("line", f"the result has no line {line_id!r}")
        if not is_exported[line_id]:
            raise InputError("line", f"line {line_id!r} has no mask")
    if not any(is_exported.values()):
        raise InputError("result", "no line has a mask")
    return [line_id for line_id in dict.fromkeys(request.line or is_exported) if is_exported[line_id]]


def _lines(results: Sequence[Result], line_ids: Sequence[str]) -> Iterator[tuple[Result, LineResult]]:
    for result in results:
        by_id = {line.id: line for line in result.lines}
        yield from ((result, by_id[line_id]) for line_id in line_ids if line_id in by_id)


def _yang(ports: Sequence[PortConfiguration], request: ExportRequest) -> Export:
    tree = bbf.write_tree(
        ports, is_change=request.is_change, kept_backoff_profile=request.kept_backoff_profile
    )
    if request.encoding == "edit-config":
        return Export(yang_xml.write_edit_config(tree, request.datastore or "running"), "xml")
    return Export(yang_xml.write_xml(tree), "xml") if request.encoding == "xml" else _json(tree)


def _snmp(results: Sequence[Result], ports: Sequence[PortConfiguration], padding: rfc5650.Padding) -> Export:
    direction = results[0].direction if len(results) == 1 else None
    lines = []
    for port in ports:
        line: dict[str, object] = {"id": port.line_id}
        if direction:
            mask = port.directions[direction].mask
            line["octets"] = "" if mask is None else rfc5650.write_octets(mask, direction, padding).hex()
        name = node.profile_name(port.line_id, rfc5650.LONGEST_NAME)
        lines.append(line | {"profile_name": name, "varbinds": rfc5650.write_varbinds(port, padding)})
    if direction is None:
        return _json({"lines": lines})
    name, oid = rfc5650.mask_column(direction)
    return _json({"object": name, "oid": oid, "direction": direction, "lines": lines})


def _setting_rows(result: Result, line: LineResult) -> Iterator[Sequence[object]]:
    settings = line.planned_settings
    backoff, headroom_db = settings.backoff, (line.mask_rules or result.mask_rules).headroom_db
    rest = (
        backoff and backoff.mode,
        backoff and spreadsheet.bands_cell(BackoffBand(**dict(band)) for band in backoff.bands),
        backoff and backoff.electrical_length_db,
        spreadsheet.runs_cell(settings.silenced_tones),
        settings.power_cap_dbm,
    )
    for point in settings.breakpoints or ():
        levels = point.level_dbm_hz, point.level_dbm_hz + headroom_db
        yield line.id, result.direction, point.tone, point.tone * result.tone_spacing_hz, *levels, *rest
    if settings.changes_port and not settings.breakpoints:
        yield line.id, result.direction, None, None, None, None, *rest


def _spectrum_rows(result: Result, line: LineResult) -> Iterator[Sequence[object]]:
    for tone, psd_dbm_hz, bits in zip(result.tones, line.psd_dbm_hz, line.bits, strict=True):
        yield line.id, result.direction, tone, tone * result.tone_spacing_hz, psd_dbm_hz, bits


def _json(tree: object) -> Export:
    return Export(f"{json.dumps(tree, indent=2)}\n".encode(), "json")

"""A modelled line's measurements, and writers that lay them out as each format's own program does.

The writers spell out the codes' formulas themselves, so that they check the readers' tables.
"""

import base64
import json
from dataclasses import dataclass

import numpy as np

from dsm.plant.cables import CableGains, Section
from dsm.plant.profiles import find_profile
from tests.reports import console_writers

DIRECTIONS = ("downstream", "upstream")


@dataclass
class Sample:
    """Tables by direction, one entry for each group of tones, in dB and NaN where not measured."""

    group_size: int
    hlog_db: dict
    qln_dbm_hz: dict
    standard: str = "vdsl2"

    def codes(self, direction, name):
        if name == "hlog":
            codes, unmeasured = (6 - self.hlog_db[direction]) * 10, 1023
        else:
            top = -35 if self.standard == "gfast" else -23
            codes, unmeasured = (top - self.qln_dbm_hz[direction]) * 2, 255
        return np.nan_to_num(np.rint(codes), nan=unmeasured).astype(int).tolist()

    def octets(self, direction, name):
        return np.array(self.codes(direction, name), ">u2" if name == "hlog" else "u1").tobytes()

    def decibels(self, direction, name):
        return (self.hlog_db if name == "hlog" else self.qln_dbm_hz)[direction]

    def tables(self):
        return [(direction, name) for direction in self.hlog_db for name in ("hlog", "qln")]


def sample(length_m=600, profile="vdsl2-17a", cable="24awg", group_size=8, groups=512, directions=DIRECTIONS):
    plan = find_profile(profile)
    tones = np.arange(groups) * group_size
    hz = np.maximum(tones, 1) * plan.tone_spacing_hz
    hlog_db = 10 * np.log10(CableGains(hz).gain([Section(cable, length_m)]))
    qln_dbm_hz = -138 + 12 * np.exp(-hz / 3e6) + np.sin(tones / 40 + length_m)
    known = {side: np.isin(tones, plan.tones(side)) & (hlog_db > -95) for side in directions}
    return Sample(
        group_size,
        {side: np.where(known[side], hlog_db, np.nan) for side in directions},
        {side: np.where(known[side], qln_dbm_hz, np.nan) for side in directions},
        plan.standard,
    )


def g997_fields(line):
    fields = {"standard": line.standard}
    for direction, name in line.tables():
        fields.setdefault(direction, {"group_size": line.group_size})[name] = line.codes(direction, name)
    return fields


def g997_json(line):
    return json.dumps(g997_fields(line))


def csv_rows(line):
    """(direction, tone, Hlog, QLN) for each measured tone."""
    for direction in line.hlog_db:
        pairs = zip(line.hlog_db[direction], line.qln_dbm_hz[direction], strict=True)
        for group, (hlog_db, qln_dbm_hz) in enumerate(pairs):
            for tone in range(group * line.group_size, (group + 1) * line.group_size):
                if not np.isnan(hlog_db):
                    yield f"{direction},{tone},{hlog_db:.2f},{qln_dbm_hz:.2f}\n"


def csv(line):
    return "direction,tone,hlog_db,qln_dbm_hz\n" + "".join(csv_rows(line))


def broadcom(line):
    """One table holds both directions."""
    text = " > xdslctl info --pbParams\nxdslctl: ADSL driver and PHY status\nStatus: Showtime\n"
    text += "US: (8,31) (872,1207) (1976,2783)\nDS: (40,871) (1208,1975) (2784,4095)\n"
    for name, title, unmeasured in (("hlog", "Hlog", -96), ("qln", "QLN", -160)):
        merged = np.fmax.reduce([line.decibels(direction, name) for direction in line.hlog_db])
        by_tone = np.repeat(np.nan_to_num(np.rint(merged * 16) / 16, nan=unmeasured), line.group_size)
        text += f" > xdslctl info --{title}\n\nTone number      {title}\n"
        text += "".join(f"   {tone}\t\t{value:.4f}\n" for tone, value in enumerate(by_tone))
    return text + " > exit\n"


def lantiq(line, device=""):
    text = ""
    for direction, name in line.tables():
        side, codes = int(direction == "downstream"), line.codes(direction, name)
        text += (
            f"# dsl_cpe_pipe.sh g997d{name}g {side} 1\nnReturn=0{device} nDirection={side} nDeltDataType=1 "
        )
        text += f"nMeasurementTime=256 nGroupSize={line.group_size} nNumData={len(codes)}\n"
        text += f'nFormat=(nToneIndex(dec),n{name.capitalize()}(dec)) nData="'
        for index, code in enumerate(codes):
            text += "\n" * (index % 10 == 0) + f"({index:04},{code:0{4 if name == 'hlog' else 3}}) "
        text += '"\n\n'
    return text


def openwrt_fields(line):
    fields = {"hlog": {}, "qln": {}}
    for direction, name in line.tables():
        step = 0.1 if name == "hlog" else 0.5
        data = [
            None if np.isnan(v) else round(round(v / step) * step, 1) for v in line.decibels(direction, name)
        ]
        fields[name][direction] = {"groupsize": line.group_size, "groups": len(data), "data": data}
    return fields


def openwrt(line):
    return json.dumps(openwrt_fields(line), indent="\t")


def hex_string(octets):
    """Net-SNMP prints 16 octets to a row."""
    return "\n".join(octets[at : at + 16].hex(" ").upper() + " " for at in range(0, len(octets), 16))


def snmp(line, if_index=1001, named=False, segment_entries=512):
    text = ""
    for direction, name in line.tables():
        side = direction if named else 1 + (direction == "downstream")
        title, size_column, column, units = {"hlog": ("Log", 5, 4, " dB"), "qln": ("Qln", 7, 5, " dBm/Hz")}[
            name
        ]
        size_oid, oid = f".1.3.6.1.2.1.10.251.1.2.3.1.{size_column}", f".1.3.6.1.2.1.10.251.1.2.5.1.{column}"
        if named:
            size_oid = f"VDSL2-LINE-MIB::xdsl2SCStatus{title}ScGroupSize"
            oid = f"VDSL2-LINE-MIB::xdsl2SCStatusSegment{title}"
        text += f"{size_oid}.{if_index}.{side} = Gauge32: {line.group_size}\n"
        octets, step = line.octets(direction, name), segment_entries * (2 if name == "hlog" else 1)
        for segment in range(1, max(8, len(octets) // step) + 1):
            part = octets[(segment - 1) * step : segment * step]
            value = f"Hex-STRING: {hex_string(part)}{units * named}" if part else '""'
            text += f"{oid}.{if_index}.{side}.{segment} = {value}\n"
    return text


def adsl2_mib(line, if_index=1001, named=False):
    text = ""
    for direction, name in line.tables():
        title, column = ("Log", 11) if name == "hlog" else ("Qln", 13)
        oid = f".1.3.6.1.2.1.10.238.1.2.2.1.{column}.{if_index}.{1 + (direction == 'downstream')}"
        if named:
            oid = f"ADSL2-LINE-MIB::adsl2SCStatus{title}.{if_index}.{direction}"
        text += f"{oid} = Hex-STRING: {hex_string(line.octets(direction, name))}\n"
    return text


def tr181_parameters(line, path="Device.DSL.Line.1.TestParams"):
    parameters = {}
    for direction, name in line.tables():
        suffix = "ds" if direction == "downstream" else "us"
        parameters[f"{path}.{name.upper()}G{suffix}"] = line.group_size
        parameters[f"{path}.{name.upper()}ps{suffix}"] = ",".join(map(str, line.codes(direction, name)))
    return parameters


def tr181(line, path="Device.DSL.Line.1.TestParams"):
    return "".join(f"{name} = {value}\n" for name, value in tr181_parameters(line, path).items())


def yang_interface(line, name="dsl-1"):
    sides = {}
    for direction, table in line.tables():
        sides.setdefault(direction, {})[table] = {
            f"{table}-sub-carrier-group-size": line.group_size,
            f"{table}ps": base64.b64encode(line.octets(direction, table)).decode(),
        }
    if line.standard == "gfast":
        module = {"bbf-fast:line": {"status": sides}}
    else:
        receivers = {"xtu-r" if side == "downstream" else "xtu-c": {side: sides[side]} for side in sides}
        module = {"bbf-vdsl:line": {"diagnostics": receivers}}
    return {"name": name, "type": "iana-if-type:fastdsl", "oper-status": "up", "bbf-fastdsl:line": module}


def yang_state(*interfaces):
    return {"ietf-interfaces:interfaces-state": {"interface": list(interfaces)}}


def yang_json(line):
    return json.dumps(yang_state(yang_interface(line)), indent=1)


def netconf_reply(tree):
    namespace = "urn:ietf:params:xml:ns:netconf:base:1.0"
    body = f'<rpc-reply xmlns="{namespace}" message-id="1"><data>{_xml(tree)}</data></rpc-reply>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


def _xml(tree):
    if not isinstance(tree, dict):
        return str(tree)
    text = ""
    for key, value in tree.items():
        module, _, name = key.rpartition(":")
        authority = "urn:ietf:params:xml:ns:yang" if module.startswith("ietf") else "urn:bbf:yang"
        namespace = f' xmlns="{authority}:{module}"' if module else ""
        for entry in value if isinstance(value, list) else [value]:
            text += f"\n<{name}{namespace}>{_xml(entry)}</{name}>"
    return text


def yang_xml(line):
    return netconf_reply(yang_state(yang_interface(line)))


def touchstone(hz, scattering):
    """Version 1, for four or more ports: each row of the matrix starts a line of up to four entries."""
    text = "! A cable\n# MHz S DB R 100\n"
    for frequency, matrix in zip(hz, scattering, strict=True):
        cells = [[f"{20 * np.log10(max(abs(value), 1e-12)):.4f} 0" for value in row] for row in matrix]
        rows = [" ".join(row[at : at + 4]) for row in cells for at in range(0, len(row), 4)]
        text += f"{frequency / 1e6:.7f} " + "\n".join(rows) + "\n"
    return text


# (writer, the format that is to be detected)
WRITERS = {
    "broadcom": (broadcom, "broadcom"),
    "broadcom-linediag": (console_writers.broadcom_linediag, "broadcom"),
    "draytek": (console_writers.draytek, "draytek"),
    "fritzbox": (console_writers.fritzbox, "fritzbox"),
    "mediatek": (console_writers.mediatek, "mediatek"),
    "metanoia": (console_writers.metanoia, "metanoia"),
    "nokia-isam": (console_writers.nokia, "nokia-isam"),
    "snmprec": (console_writers.snmprec, "snmp"),
    "csv": (csv, "csv"),
    "g997-json": (g997_json, "g997-json"),
    "lantiq": (lantiq, "lantiq"),
    "openwrt": (openwrt, "openwrt"),
    "snmp-numeric": (snmp, "snmp"),
    "snmp-named": (lambda line: snmp(line, named=True), "snmp"),
    "tr-181": (tr181, "tr-181"),
    "yang-json": (yang_json, "bbf-vdsl"),
    "yang-xml": (yang_xml, "bbf-vdsl"),
}
# Formats that hold only ADSL lines.
ADSL_WRITERS = {"adsl2-mib": (adsl2_mib, "snmp")}

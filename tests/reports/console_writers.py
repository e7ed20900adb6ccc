"""Writers of the console output and dumps of more equipment. Each takes a `writers.Sample` in groups of 8."""

import numpy as np

SIDES = {"downstream": "DS", "upstream": "US"}
BANDS = {
    "downstream": [(40, 871), (1208, 1975), (2784, 4095)],
    "upstream": [(8, 31), (872, 1207), (1976, 2783)],
}


def full_table(line, direction, name, mark):
    """512 entries, rounded as their codes are."""
    step = 0.1 if name == "hlog" else 0.5
    table = np.full(512, np.nan)
    if direction in line.hlog_db:
        given = line.decibels(direction, name)
        table[: len(given)] = np.rint(given / step) * step
    return np.nan_to_num(table, nan=mark)


def broadcom_linediag(line, number=0):
    text = "# xdslctl info --linediag1\nxdslctl: ADSL driver and PHY status\nStatus: Showtime\n"
    for direction, name in line.tables():
        unit, mark = ("dB", -96) if name == "hlog" else ("dBm/Hz", -160)
        text += f"\n\n Line {number} {SIDES[direction]} {name.upper()} ({unit})"
        text += f" (grouped by {line.group_size} tones):"
        for index, value in enumerate(full_table(line, direction, name, mark)):
            text += f"\n{index:5} :" * (index % 10 == 0) + f"{value:10.4f}"
    return text + "\n"


def draytek(line):
    text = ""
    for name, mark in (("qln", -150), ("hlog", -96.3)):
        count = len(next(iter(line.hlog_db.values())))
        text += f"> adsl status {name}\nGroupSize : {line.group_size} {line.group_size}\n"
        text += f"NumData : {count} {count}\n"
        for direction in ("upstream", "downstream"):
            text += f"{SIDES[direction]}:"
            for index, value in enumerate(full_table(line, direction, name, mark)[:count]):
                text += f"\nbin={index:4}: " * (index % 8 == 0) + f"{value:6.1f},"
            text += "\n"
    return text


def fritzbox(line, profile="17a"):
    text = f"##### BEGIN SECTION DSL Spectrum\nVDSL2 Profile: {profile}\n"
    for direction, name in line.tables():
        tenths = full_table(line, direction, name, -96.3 if name == "hlog" else -150.5) * 10
        text += f"{name.upper()} {SIDES[direction]} Array: {','.join(f'{value:.0f}' for value in tenths)}\n"
    return text + "##### END SECTION DSL Spectrum\n"


def mediatek(line, stamp=""):
    rows = ["# wan vdsl2 show dmt", "TX_MOD_PARAMS"]
    for direction, word in (("upstream", "tx"), ("downstream", "rx")):
        rows += [f"{n}th {word} band: {a} {b} {b - a + 1}" for n, (a, b) in enumerate(BANDS[direction])]
    for name, mark in (("qln", 255), ("hlog", 1023)):
        codes = np.min([line.codes(direction, name) for direction in line.hlog_db], axis=0).tolist()
        rows += [f"# wan vdsl2 show pmdtestparam {name}", f"{name.capitalize()}:", *codes]
        rows += [mark] * (512 - len(codes))
    return "Current Profiles: 17a\n" + "".join(f"{stamp}{row}\n" for row in rows)


def metanoia(line):
    text = ""
    for name, title, unit in (("hlog", "Log", "dB"), ("qln", "Qln", "dBm/Hz")):
        text += f"{name.upper()} :\nSCStatusSegment{title} of Line 1:\n      Tone No.  {unit:>9}\n"
        tables = {side: full_table(line, side, name, np.nan) for side in line.hlog_db}
        for group in range(512):
            for side, table in tables.items():
                if not np.isnan(table[group]):
                    text += f"{SIDES[side]}:  {group * 8 + 1:4}-{group * 8 + 8:4}|{table[group]:10.1f}\n"
        text += "\n"
    return text + "Status :\nStatus (Basic) of Line 1: Showtime\nProfile: 17a\n"


def nokia_field(key, octets):
    """A value wraps at a fixed column, even inside an octet."""
    digits = octets.hex(":")
    rows = [digits[at : at + 95] for at in range(0, len(digits), 95)]
    return f"{key:>22} : " + f"\n{'':25}".join(rows) + "\n"


def nokia(line, port="1/1/1/1"):
    text = ""
    for direction in line.hlog_db:
        end, suffix = ("far-end", "down") if direction == "downstream" else ("near-end", "up")
        text += f"show xdsl carrier-data {end} {port} detail\n{'=' * 40}\n{end} table (detailed)\n"
        text += f"              if-index : {port}                       spacing : single\n"
        text += nokia_field(f"snr-{suffix}", b"")
        for name, key, width in (("qln", f"qln-{suffix}", 1), ("hlog", "char-func-real", 2)):
            measured = ~np.isnan(line.decibels(direction, name))
            octets, codes = b"\x01\x00", line.octets(direction, name)
            for first, stop in np.flatnonzero(np.diff(measured, prepend=False, append=False)).reshape(-1, 2):
                octets += np.array([first, stop - 1], ">u2").tobytes() + codes[first * width : stop * width]
            text += nokia_field(key, octets)
        size = line.group_size
        text += (
            f"          snr-carr-grp : {size}        qln-carr-grp : {size}        hlin-carr-grp : {size}\n"
        )
        text += f"         hlog-carr-grp : {size}    vect-qln-mode-{suffix} : unknown\n{'=' * 40}\n"
    return text


def snmprec(line, if_index=1001):
    rows = []
    for direction, name in line.tables():
        index, (size, table) = (
            f"{if_index}.{1 + (direction == 'downstream')}",
            (5, 4) if name == "hlog" else (7, 5),
        )
        rows.append(f"1.3.6.1.2.1.10.251.1.2.3.1.{size}.{index}|66|{line.group_size}\n")
        rows.append(f"1.3.6.1.2.1.10.251.1.2.5.1.{table}.{index}.1|4x|{line.octets(direction, name).hex()}\n")
    return "".join(sorted(rows))

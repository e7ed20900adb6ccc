from datetime import UTC, datetime

import pytest

from tests.reports.reading import read, read_all, refusal, values

PATH = "Device.DSL.Line.1.TestParams"
PARAMETERS = {"HLOGGds": 2, "HLOGpsds": "1023,260", "HLOGpsus": "None", "QLNGds": 2, "QLNpsds": "255,200"}
FLAT = {f"{PATH}.{leaf}": value for leaf, value in PARAMETERS.items()}


def rows(template, parameters=FLAT):
    return "".join(template.format(name, value) + "\n" for name, value in parameters.items())


def nested(device_id, time="2025-03-01T02:00:00.000Z"):
    leaves = {
        leaf: {"_value": value, "_timestamp": time, "_object": False} for leaf, value in PARAMETERS.items()
    }
    return {"_id": device_id, "Device": {"DSL": {"Line": {"1": {"TestParams": leaves}}}}}


EXPORTS = {
    "assignments": rows("{} = {}"),
    "quoted": rows('{}="{}"'),
    "colons": rows("{}: {}"),
    "tabs": rows("{}\t{}"),
    "wrapped": rows("{}={}").replace(",", ",\n"),
    "leaves alone": rows("{} => {}", PARAMETERS),
    "TR-098": rows("InternetGatewayDevice.WANDevice.1.WANDSLInterfaceConfig.TestParams.{}={}", PARAMETERS),
    "CSV with no header": rows('{},"{}",xsd:string'),
    "CSV with bare lists": "Name,Value\n" + rows("{},{}"),
    "CSV with more columns": "Parameter,Object,Value,Value type\n" + rows('{},false,"{}",xsd:string'),
    "CSV with semicolons": "Parameter Name;Parameter Value\n" + rows("{};{}"),
    "CSV by column": ",".join(FLAT) + "\n" + ",".join(f'"{value}"' for value in FLAT.values()) + "\n",
    "flat JSON": FLAT,
    "JSON list": {"parameters": [{"name": name, "value": value} for name, value in FLAT.items()]},
    "nested JSON": [nested("cpe-1")],
    "SOAP": '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><ParameterList>'
    + rows('<ParameterValueStruct><Name>{}</Name><Value type="string">{}</Value></ParameterValueStruct>')
    + "</ParameterList></s:Body></s:Envelope>",
    "XML attributes": "<export>\n" + rows('<parameter name="{}" value="{}"/>') + "</export>",
    "decibels": rows("{}={}", FLAT | {f"{PATH}.HLOGpsds": "-96.0,-20.0", f"{PATH}.QLNpsds": "-160.0,-123.0"}),
    "beside old diagnostics": "Device.DSL.Diagnostics.ADSLLineTest.HLOGpsds=100,100\n" + rows("{}={}"),
    "beside an unused line": rows("{}={}") + "Device.DSL.Line.2.TestParams.HLOGpsds=None\n",
}


@pytest.mark.parametrize("export", EXPORTS)
def test_layouts(export):
    report = read(EXPORTS[export])
    assert (report.format, report.upstream, report.warnings) == ("tr-181", None, ())
    assert values(report.downstream.hlog_db) == [None, None, -20, -20]
    assert values(report.downstream.qln_dbm_hz) == [None, None, -123, -123]


def test_devices_are_named_by_their_id_and_keep_their_time():
    reports = read_all([nested("cpe-1"), nested("cpe-2", 1740794400000)])
    assert list(reports) == ["cpe-1", "cpe-2"]
    assert {report.measured_at for report in reports.values()} == {datetime(2025, 3, 1, 2, tzinfo=UTC)}


def test_devices_in_one_table():
    assert list(read_all("Device ID,Name,Value\n" + rows('a,{},"{}"') + rows('b,{},"{}"'))) == ["a", "b"]


def test_a_bonded_device_has_numbered_lines():
    assert list(read_all(rows("{}={}") + rows("{}={}").replace("Line.1", "Line.2"))) == ["1", "2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PATH}.HLOGpsds = -205,-210\n", "could be dB or tenths of a dB"),
        (f"{PATH}.HLOGpsds = 200,x,210\n", "row 1: entry 1 is 'x'"),
        (f"{PATH}.HLOGpsds = 200\n{PATH}.HLOGpsds = 300\n", "row 2: gives HLOGpsds again"),
        (f'{PATH}.HLOGpsds = "200,21', "no closing quote"),
        (f'Name,Value\n{PATH}.HLOGpsds,"200,21', "no closing quote"),
        (f"{PATH}.HLOGpsds = 200,210,220\n{PATH}.QLNpsds = 200,20", "cut off"),
        ("Device.FAST.Line.1.TestParams.SNRpsds = 150,150\n", "Hlog and QLN are missing"),
    ],
)
def test_refusals(text, message):
    assert message in refusal(text)

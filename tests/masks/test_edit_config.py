"""What a datastore holds after one edit-config has followed another, by the rules of RFC 6241 and 7950."""

import copy
from xml.etree import ElementTree

import pytest

from api_schemas.exports import ExportRequest
from smc.planning.exports import export_results
from smc.planning.port_configurations import OnNode
from tests.masks.plans import awkward_plan, planned, prepared_binder
from tests.masks.results import with_settings

OPERATION = "{urn:ietf:params:xml:ns:netconf:base:1.0}operation"
KEYS = ("name", "band", "start-index", "sub-carrier", "sub-carrier-index")
FAST_OPERATOR = """<config><fast xmlns="urn:bbf:yang:bbf-fast"><spectrum><line-spectrum-profile>
<name>a</name><downstream><maximum-aggregate-transmit-power>20</maximum-aggregate-transmit-power>
<carmask><start-index>43</start-index><stop-index>400</stop-index></carmask>
</downstream></line-spectrum-profile></spectrum></fast></config>"""


def identity(element):
    is_leaf_list = element.tag.endswith(("carmaskds", "carmaskus"))
    return element.tag, is_leaf_list and element.text, *(element.findtext(f"{{*}}{key}") for key in KEYS)


def merge(held, edit):
    by_identity = {identity(element): element for element in held}
    for element in edit:
        old, operation = by_identity.get(identity(element)), element.get(OPERATION)
        if old is not None and (operation or not len(element)):
            held.remove(old)
            old = None
        if operation == "remove":
            continue
        if old is None:
            old = ElementTree.SubElement(held, element.tag)
            old.text = None if len(element) else element.text
        merge(old, element)
    return held


def after(held, *results, on_node=None):
    name = "bbf-fast" if results[0].standard == "gfast" else "bbf-vdsl"
    export = export_results(results, ExportRequest(format=name, encoding="edit-config"), on_node or OnNode())
    held = ElementTree.Element("config") if held is None else copy.deepcopy(held)
    return merge(held, ElementTree.fromstring(export.content).find(".//{*}config"))


def content(element):
    """Without the containers that hold nothing."""
    return element.tag, element.text or "", sorted(c for c in map(content, element) if c[1] or c[2])


def numbers(held, tag):
    """Of the first line."""
    profile = held.find(".//{*}line-spectrum-profile")
    return sorted(int(element.text) for element in profile.iterfind(f".//{{*}}{tag}"))


def mask(*tones):
    return [{"tone": tone, "level_dbm_hz": -80} for tone in tones]


@pytest.mark.parametrize("is_certain", [False, True])
@pytest.mark.parametrize(
    ("profile", "direction", "first", "second"),
    [
        ("vdsl2-17a", "upstream", {"breakpoints": mask(870, 999, 2782)}, {"breakpoints": mask(870, 2782)}),
        ("vdsl2-17a", "upstream", {"breakpoints": mask(870, 2782), "power_cap_dbm": 3}, {}),
        ("vdsl2-17a", "downstream", {"silenced_tones": [(40, 50)]}, {"silenced_tones": [(45, 60)]}),
        ("vdsl2-17a", "downstream", {"silenced_tones": [(40, 50)]}, {}),
        ("adsl2plus", "downstream", {"silenced_tones": [(40, 50)]}, {"silenced_tones": [(45, 60)]}),
        ("gfast-106a", "upstream", {"breakpoints": mask(39, 99, 2048)}, {"breakpoints": mask(39, 77, 2048)}),
        ("gfast-106a", "upstream", {"breakpoints": mask(39, 99, 2048), "silenced_tones": [(50, 60)]}, {}),
    ],
)
def test_nothing_is_left_of_an_earlier_plan(profile, direction, first, second, is_certain):
    earlier, later = (with_settings(awkward_plan(profile, direction)[1], **each) for each in (first, second))
    held = after(after(None, earlier), later, on_node=OnNode([earlier], is_certain=is_certain))
    for cap in held.iterfind(".//{*}maximum-aggregate-transmit-power-us"):
        assert cap.text == "255"
        cap.text = None
    fresh = after(None, later, on_node=OnNode(is_certain=True))
    assert content(held) == content(fresh)


def test_a_fast_mask_is_replaced_whatever_it_was_and_the_operators_settings_stay():
    result = planned(prepared_binder("gfast-106a", "downstream", [{"id": "a", "length_m": 100}]))
    held = ElementTree.fromstring(FAST_OPERATOR)
    held = after(held, with_settings(result, breakpoints=mask(39, 500, 2048), silenced_tones=[(900, 950)]))
    held = after(held, with_settings(result, breakpoints=mask(39, 700, 2048)))
    assert numbers(held, "sub-carrier-index") == [39, 700, 2048]
    assert (numbers(held, "maximum-aggregate-transmit-power"), numbers(held, "start-index")[0]) == ([20], 43)


def test_one_direction_leaves_the_plan_of_the_other():
    down, up = (awkward_plan("vdsl2-17a", direction)[1] for direction in ("downstream", "upstream"))
    up = with_settings(up, breakpoints=mask(870, 2782), silenced_tones=[(900, 950)], power_cap_dbm=3)
    held = after(None, up)
    assert numbers(after(held, down), "start-index") == [0, 951]
    silent = with_settings(down, silenced_tones=[(40, 50)])
    held = after(held, silent, on_node=OnNode(staying=up, knows_staying=True))
    assert numbers(held, "start-index") == [0, 51, 951]
    assert content(held) == content(after(None, silent, up))
    [warning] = export_results([silent], ExportRequest(format="bbf-vdsl", encoding="edit-config")).warnings
    assert "export both together" in warning


def test_backoff_that_was_off_comes_back():
    lines = [{"id": "far", "length_m": 3000}, {"id": "cabinet", "start_m": 2000, "length_m": 500}]
    down = planned(prepared_binder("vdsl2-17a", "downstream", lines))
    off, kept = (with_settings(down, backoff={"mode": mode}) for mode in ("off", "kept"))
    held = after(None, off)
    assert held.findtext(".//{*}dpboesel") == "0"
    assert after(held, kept).find(".//{*}downstream-power-back-off-profile") is None

    idle = planned(prepared_binder("vdsl2-17a", "upstream", lines[:1]))
    assert idle.changes_nothing
    held = after(after(None, with_settings(idle, backoff={"mode": "off"})), idle)
    assert [element.text for element in held.iterfind(".//{*}upbopsd-a")] == ["4730", "5400"]

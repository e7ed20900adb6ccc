import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

FILES = {
    "hlog.csv": "tone,hlog_db,mode,attainable_rate_bps,snr_margin_db\n40,-20,VDSL2,52000000,7.5\n41,-21,,,\n",
    "qln.csv": "tone,qln_dbm_hz\n40,-120\n41,-121\n",
}


def test_several_files_make_one_lines_report_and_its_figures_are_shown(stack, api, open_tab):
    tab = open_tab(stack.url, f"#/binders/{api.new_binder()}")
    tab.button("Upload reports").first.click()
    files = [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in FILES.items()]
    tab.dialog.get_by_label("Files", exact=True).set_input_files(files)
    tab.dialog.get_by_label("For line").select_option("a")
    tab.confirm("Upload")
    stated = tab.card("As the modems state it")
    expect(stated.get_by_role("row").last).to_have_text("aVDSL252.007.5")
    expect(tab.card("Quiet line noise (QLN)")).to_contain_text("Measured on 1 of")

"""The dashboard of a service that has API keys."""

import pytest
from playwright.sync_api import expect

from tests.stack.up import Up

pytestmark = pytest.mark.slow


def sign_in(tab, key):
    tab.page.get_by_label("API key").fill(key)
    tab.button("Sign in").click()


def test_signing_in_reading_only_revoking_and_losing_the_service(tmp_path, open_tab):
    with Up(tmp_path) as up:
        writer = up.smc("keys", "create", "night-shift").stdout.strip()
        reader = up.smc("keys", "create", "wall", "--role", "read").stdout.strip()
        tab = open_tab(up.url)
        page = tab.page
        sign_in(tab, "schlüssel")
        expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
        sign_in(tab, reader)
        expect(page.get_by_text("No binders yet")).to_be_visible()
        expect(tab.button("New binder")).to_be_disabled()

        tab.button("Sign out").click()
        sign_in(tab, writer)
        tab.button("New binder").click()
        tab.dialog.get_by_label("Name", exact=True).fill("keyed")
        tab.dialog.get_by_label("Profile", exact=True).select_option("vdsl2-17a")
        tab.confirm("Create binder")
        tab.button("New job").click()
        tab.dialog.get_by_label("Direction").select_option("upstream")
        tab.confirm("Run job")
        tab.button("Export").click()
        with page.expect_download():
            tab.confirm("Download")
        tab.button("Apply").click()
        tab.confirm("Apply plan")
        page.reload()
        expect(tab.card("Active plan")).to_contain_text("by night-shift")
        assert (tab.complaints, page.evaluate("localStorage.length")) == ([], 0)

        up.smc("keys", "revoke", "night-shift")
        sign_in(tab, reader)
        tab.excuse("401")
        expect(tab.button("Roll back")).to_be_disabled()

        up.process.stop()
        expect(page.get_by_text("The service does not answer")).to_be_visible()
        expect(tab.card("Active plan")).to_be_visible()
        page.goto("about:blank")
        tab.excuse("net::ERR_")

from api_schemas.binders import BinderSpec
from smc.store import binders, estimates
from tests.controller.bench import LINES


def test_an_estimate_replaces_the_last_and_goes_with_its_binder(database):
    with database.write() as connection:
        binders.put(connection, "b", BinderSpec(profile="adsl2plus", lines=LINES))
        estimates.put(connection, "b", "upstream", "first", b"1")
        estimates.put(connection, "b", "upstream", "second", b"2")
        stored = estimates.get(connection, "b", "upstream")
        assert (stored.evidence_digest, stored.data) == ("second", b"2")
        assert estimates.get(connection, "b", "downstream") is None
        binders.remove(connection, "b")
        estimates.put(connection, "b", "upstream", "late", b"3")
        assert estimates.get(connection, "b", "upstream") is None

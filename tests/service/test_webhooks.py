from standardwebhooks.webhooks import Webhook

from tests.stack.api import body_of, refusal
from tests.stack.processes import wait_for


def announce(api, url):
    """The job, and its delivery once that is over."""
    job = api.outcome(api.submit(api.new_binder(), algorithm="static", webhook_url=url))
    target = f"/v1/jobs/{job['id']}/webhook"
    wait_for(lambda: not body_of(api.get(target))["pending"], "the delivery")
    return job, body_of(api.get(target))


def test_message_is_signed_and_retried_under_one_id(api, receiver):
    receiver.statuses["/flaky"] = [500]
    job, delivery = announce(api, f"{receiver.url}/flaky")
    assert (delivery["attempts"], delivery["last_error"]) == (2, None)
    messages = receiver.about(job["id"])
    assert messages[0].headers["webhook-id"] == messages[1].headers["webhook-id"]
    for message in messages:
        content = Webhook(receiver.secret).verify(message.body, message.headers)
        assert (content["type"], content["data"]) == ("job.succeeded", job)


def test_redirect_is_not_followed_and_retries_end(api, receiver):
    receiver.statuses["/moved"] = [307] * 3
    job, delivery = announce(api, f"{receiver.url}/moved")
    assert [message.path for message in receiver.about(job["id"])] == ["/moved"] * 3
    assert (delivery["delivered_at"], delivery["last_error"]) == (None, "the answer was 307")


def test_only_listed_destinations_are_taken(api, receiver):
    request = {"binder_id": api.new_binder(), "direction": "upstream"}
    for path in "/unlisted", "/flaky/../unlisted", "/flaky?x=1":
        assert "webhook_url" in refusal(
            api.post("/v1/jobs", json=request | {"webhook_url": receiver.url + path})
        )

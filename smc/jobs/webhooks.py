"""Sends the webhook messages that are owed, signed as Standard Webhooks lays down."""

import logging
import ssl
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import httpx
from standardwebhooks.webhooks import Webhook

from api_schemas.jobs import Job
from api_schemas.webhooks import WebhookMessage
from smc.backend import Backend
from smc.runtime.logs import fields
from smc.store import jobs, webhooks
from smc.store.columns import utc_now

_TIMEOUT_S = 10.0
# Longer than a request can take, and short enough that a message does not wait long for a dead sender.
_HOLD_S = 45.0
_SENDERS = 8
_log = logging.getLogger(__name__)


class WebhookSender:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def send_due(self) -> None:
        while True:
            with self._backend.database.read() as connection:
                job_ids = webhooks.due(connection, 10 * _SENDERS)
            if not job_ids:
                return
            with ThreadPoolExecutor(_SENDERS) as senders:
                list(senders.map(self._deliver, job_ids))

    @cached_property
    def _client(self) -> httpx.Client:
        # No redirects, and no proxy from the environment: a message goes to the listed URL or nowhere.
        trusted = ssl.create_default_context()
        return httpx.Client(timeout=_TIMEOUT_S, follow_redirects=False, trust_env=False, verify=trusted)

    def _deliver(self, job_id: str) -> None:
        database, waits_s = self._backend.database, self._backend.config.webhook_retry_s
        with database.write() as connection:
            if (delivery := webhooks.claim(connection, job_id, _HOLD_S)) is None:
                return
            job = jobs.get(connection, job_id)
        error = self._post(delivery.url, job)
        retry_in_s = waits_s[delivery.attempts - 1] if delivery.attempts <= len(waits_s) else None
        with database.write() as connection:
            if error is None:
                webhooks.record_delivered(connection, job_id)
            else:
                webhooks.record_failure(connection, job_id, error, retry_in_s)
        if error is None:
            _log.info("webhook delivered", extra=fields(job_id=job_id))
        else:
            _log.warning("webhook failed: %s", error, extra=fields(job_id=job_id, retry_in_s=retry_in_s))

    def _post(self, url: str, job: Job) -> str | None:
        """What went wrong, if anything."""
        if (secret := self._backend.config.webhooks.get(url)) is None:
            return "the URL is not in this worker's SMC_WEBHOOKS"
        now, message_id = utc_now(), f"msg_{job.id}"
        body = WebhookMessage(
            type=f"job.{job.status}", timestamp=job.finished_at or now, data=job
        ).model_dump_json()
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Webhook(secret.get_secret_value()).sign(message_id, now, body),
        }
        try:
            # Streamed, so that the answer's body is never read.
            with self._client.stream("POST", url, content=body, headers=headers) as response:
                return None if response.is_success else f"the answer was {response.status_code}"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            return f"{type(error).__name__}: {error}"

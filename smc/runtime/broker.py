"""The Redis side: queues of job ids, which workers are present, and word that a job has ended.

SQL is authoritative. Whatever the broker loses or refuses, the sweeper makes good from SQL.
"""

import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, get_args

import redis
from celery import Celery
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.retry import Retry

from api_schemas.jobs import Job, QueueName
from smc.runtime.broker_url import checked_url

QUEUES: tuple[QueueName, ...] = get_args(QueueName)
TASK_NAME = "smc.run_job"
BROKER_ERRORS = (redis.RedisError, KombuError, OSError)

_TIMEOUT_S = 1.0
# After a failure, callers skip the broker for this long and do not each wait for the timeout.
_REST_S = 2.0
# A job that has been interrupted goes ahead of those that have not started.
_RESUMED, _NEW = 0, 1
_FINISHED_CHANNEL = "smc.finished"
_log = logging.getLogger(__name__)


def queue_key(queue: QueueName) -> str:
    return f"smc.{queue}"


def create_celery(url: str | None, timeout_s: float) -> Celery:
    url = checked_url(url)
    app = Celery("smc", set_as_current=False)
    app.conf.update(
        broker_read_url=url,
        broker_write_url=url,
        broker_transport_options={
            "socket_timeout": timeout_s,
            "socket_connect_timeout": timeout_s,
            "priority_steps": [_RESUMED, _NEW],
            "sep": ":",
            "max_retries": 0,
        },
        task_publish_retry=False,
        task_ignore_result=True,
        task_default_queue=queue_key("short"),
    )
    return app


class Broker:
    def __init__(self, url: str | None) -> None:
        self._celery = create_celery(url, _TIMEOUT_S)
        self._redis: Any = redis.Redis.from_url(
            checked_url(url).replace("redis+socket://", "unix://", 1),
            socket_timeout=_TIMEOUT_S,
            socket_connect_timeout=_TIMEOUT_S,
            retry=Retry(NoBackoff(), 1, (redis.ConnectionError,)),
            decode_responses=True,
        )
        self._resting_until_s = 0.0

    def publish(self, jobs: Iterable[Job]) -> None:
        """Offer committed jobs to the workers. Never raises for the broker's sake."""

        def send() -> None:
            for job in jobs:
                priority = _RESUMED if job.attempts else _NEW
                self._celery.send_task(
                    TASK_NAME,
                    (job.id,),
                    root_id=job.id,
                    queue=queue_key(job.queue),
                    priority=priority,
                    ignore_result=True,
                )

        self._try(send)

    def announce_finished(self, jobs: Iterable[Job]) -> None:
        """Wake those who wait for these jobs. Without this they still find out, a little later."""
        if job_ids := " ".join(job.id for job in jobs):
            self._try(lambda: self._redis.publish(_FINISHED_CHANNEL, job_ids))

    def finished_job_ids(self) -> Iterator[list[str]]:
        """Announcements as they come, and an empty list at least once a second."""
        with self._redis.pubsub(ignore_subscribe_messages=True) as subscription:
            subscription.subscribe(_FINISHED_CHANNEL)
            while True:
                message = subscription.get_message(timeout=_TIMEOUT_S)
                yield message["data"].split() if message else []

    def length(self, queue: QueueName) -> int:
        return sum(self._redis.llen(key) for key in _lists(queue))

    def waiting_job_ids(self, queue: QueueName) -> set[str]:
        job_ids = set()
        for key in _lists(queue):
            for message in self._redis.lrange(key, 0, -1):
                with suppress(ValueError, LookupError, TypeError):
                    job_ids.add(json.loads(message)["headers"]["root_id"])
        return job_ids

    def mark_present(self, worker: str, queues: Iterable[QueueName], for_s: float) -> None:
        now_s = self._clock_s()
        for queue in queues:
            self._redis.zadd(_workers_key(queue), {worker: now_s + for_s})
            self._redis.zremrangebyscore(_workers_key(queue), 0, now_s)

    def present_workers(self) -> dict[QueueName, list[str]]:
        """The processes that serve each queue, as host:pid."""
        now_s = self._clock_s()
        return {queue: self._redis.zrangebyscore(_workers_key(queue), now_s, "+inf") for queue in QUEUES}

    def worker_counts(self) -> dict[QueueName, int]:
        return {queue: len(names) for queue, names in self.present_workers().items()}

    def close(self) -> None:
        self._redis.close()
        self._celery.close()

    def _clock_s(self) -> float:
        seconds, microseconds = self._redis.time()
        return float(seconds + microseconds / 1e6)

    def _try(self, action: Callable[[], object]) -> None:
        if time.monotonic() < self._resting_until_s:
            return
        try:
            action()
        except BROKER_ERRORS as error:
            self._resting_until_s = time.monotonic() + _REST_S
            _log.warning("the broker does not answer: %s", error)


def _lists(queue: QueueName) -> tuple[str, str]:
    """Where Celery keeps a queue's messages: one list for each priority."""
    return queue_key(queue), f"{queue_key(queue)}:{_NEW}"


def _workers_key(queue: QueueName) -> str:
    return f"smc.workers.{queue}"

"""The Celery worker: its app, the runner, the lease and the timers."""

"""The Celery app, the job runner, and the path from a request to a result."""

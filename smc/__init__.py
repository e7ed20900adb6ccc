"""What the center does, apart from how it is called: no HTTP, and no Celery worker."""

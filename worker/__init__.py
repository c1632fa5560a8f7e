"""Jobs: the store, the Celery tasks and their leases."""

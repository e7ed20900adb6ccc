"""SQL tables, migrations and the job state machine."""

"""One module a resource. A change here needs a migration in smc/store/migrations/versions."""

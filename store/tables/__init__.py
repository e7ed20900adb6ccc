"""One module a resource. A change here needs a migration in store/migrations/versions."""

"""The `smc` command."""

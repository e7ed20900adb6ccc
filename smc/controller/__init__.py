"""Makes a result the configuration of its binder, by hand or by policy."""

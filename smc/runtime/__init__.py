"""Settings, logs and the broker connection."""

"""The service as real processes on loopback, for tests and benchmarks."""

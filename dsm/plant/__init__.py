"""The copper plant: cables, crosstalk and profiles, and the problem that a binder and its reports make."""

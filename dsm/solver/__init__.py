"""From a problem to per-tone spectra. Everything here is linear, not in decibels."""

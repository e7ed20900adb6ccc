"""Faults of one line, from its reports, and what each costs in rate."""

from dsm.diagnosis.finding import Finding, FindingKind
from dsm.diagnosis.findings import diagnose

__all__ = ["Finding", "FindingKind", "diagnose"]

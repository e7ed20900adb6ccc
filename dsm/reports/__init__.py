"""Line reports: one reader per format, all giving a `Report`."""

from dsm.reports.formats import read_report, read_reports
from dsm.reports.report import Report

__all__ = ["Report", "read_report", "read_reports"]

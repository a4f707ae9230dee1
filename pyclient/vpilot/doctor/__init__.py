"""Checks a live world from outside, on a van that it places itself. It needs no ground truth but the labels."""

from vpilot.doctor.examination import examine

__all__ = ["examine"]

"""Runs of corner cases, alone or swept, and their reports."""

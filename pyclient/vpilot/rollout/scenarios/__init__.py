"""Corner cases: scripted scenes that a driver passes or fails. See docs/scenarios.md."""

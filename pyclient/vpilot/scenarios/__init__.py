"""Corner cases: scripted scenes that a driver passes or fails, alone or swept. See docs/scenarios.md."""

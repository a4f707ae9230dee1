"""The folders of `vpilot score --out` and of sweeps: their tables, and any moment of a run, from its stored actions."""

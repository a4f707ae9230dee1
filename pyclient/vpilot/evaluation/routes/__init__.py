"""`vpilot score` and `vpilot routes`: runs on routes, their totals, and their report."""

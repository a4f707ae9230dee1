"""Totals and reports of drives, routes and corner cases."""

"""Finds and loads drivers and agents' models, and runs them on images."""

"""Road maps."""

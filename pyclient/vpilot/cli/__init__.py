"""The `vpilot` command."""

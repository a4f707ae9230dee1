"""YAML presets, one folder for each kind."""

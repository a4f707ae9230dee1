"""Settings: presets, YAML files, and text as people save it."""

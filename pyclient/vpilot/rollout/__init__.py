"""The one loop that steps a world under a driver, and the observers that plug into it."""

"""A world, and many side by side: their state, and the step that advances it."""

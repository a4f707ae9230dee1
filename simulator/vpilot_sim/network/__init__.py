"""What driving needs to know about a map, worked out once and shared by all its worlds."""

"""The lane network: what driving needs from a map, computed once and shared by all its worlds."""

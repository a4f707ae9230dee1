"""The expert: the autopilot's mind, which also gives the `expert` label while somebody else drives.

It plans from the car's pose and from what is in sight, and changes nothing in the world but its own memory.
"""

"""The ego car: its dynamics, collisions, autopilot and labels."""

"""The ego car: its dynamics, collisions, localisation and labels."""

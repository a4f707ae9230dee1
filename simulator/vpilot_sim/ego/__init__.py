"""The ego car: its dynamics, contacts, autopilot and labels."""

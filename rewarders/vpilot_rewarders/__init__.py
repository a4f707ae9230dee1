"""Rewards, as pure functions of labels."""

"""Keras agents, one folder each."""

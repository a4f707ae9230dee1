"""Labelled camera data and a place to test a driver."""

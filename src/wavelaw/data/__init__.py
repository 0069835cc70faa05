"""Observations and the medium, and how they are read from files."""

"""Drawn inputs, and parts of the two engines."""

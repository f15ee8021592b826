"""Drawn inputs, and the parts of the two engines."""

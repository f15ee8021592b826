"""The parts of the checks."""

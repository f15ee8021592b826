"""The work as a fluid, and the shifts that cover it: where a search starts."""

"""Parts of the checks."""

"""How the results for a station are shown."""

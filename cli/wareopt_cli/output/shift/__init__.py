"""How the results for a roster are shown."""

"""The searches for a rack design, and the fast scoring that they share."""

"""Weeks and named people: their rules, and the search for their roster."""

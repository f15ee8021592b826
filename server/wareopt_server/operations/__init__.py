"""Searches that are stored, so that they outlive their caller's connection and their server."""

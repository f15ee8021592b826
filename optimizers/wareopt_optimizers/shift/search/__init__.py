"""The search for a roster that serves each day on its own."""

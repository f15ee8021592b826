"""From what an engine counted to the figures in a response."""

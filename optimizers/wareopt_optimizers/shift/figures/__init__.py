"""From an engine's log to messages."""

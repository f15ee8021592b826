"""From what an engine counted to the messages that report it."""

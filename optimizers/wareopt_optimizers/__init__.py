"""The models and their searches. Private: callers use the `wareopt` package."""

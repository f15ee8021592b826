"""The `wareopt` command. Private: programs use the `wareopt` package."""

"""The service: its transports, operations and worker back ends. Private: callers use `wareopt`."""

"""The service: its front doors, operations and worker back ends. Private: callers use `wareopt`."""

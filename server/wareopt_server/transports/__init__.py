"""The transports. Each only carries calls to and from the dispatcher."""

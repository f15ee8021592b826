"""The front doors. Each only carries calls to and from the dispatcher."""

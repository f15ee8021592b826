"""The messages and stubs of the `wareopt.v1` contract."""

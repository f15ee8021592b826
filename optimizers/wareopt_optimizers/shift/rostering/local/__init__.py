"""Local search: small changes to a roster, each held against the rules and then simulated."""

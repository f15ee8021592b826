"""What only Optimize needs."""

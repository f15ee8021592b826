"""What only Calibrate needs."""

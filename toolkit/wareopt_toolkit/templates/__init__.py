"""The problem files that `wareopt calibrate` writes."""

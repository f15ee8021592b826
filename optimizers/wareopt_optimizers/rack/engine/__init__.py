"""The drawn inputs, and the parts that feed them through either engine."""

"""The work as a fluid, and the shifts that cover it: a first roster, and a bound on every roster."""

"""Problem files, tables and reports, and the calls that a notebook makes."""

"""The tables of a shift problem: jobs, people, their time off, and rosters."""

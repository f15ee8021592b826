"""What holds for every roster: the least that it can cost, and why none can meet the goal."""

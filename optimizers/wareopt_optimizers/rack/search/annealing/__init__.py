"""The local search: simulated annealing over bays, elevations, beams and limits together."""

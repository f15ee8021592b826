"""What runs a model: tasks, workers, compiling, and the faults in a request."""

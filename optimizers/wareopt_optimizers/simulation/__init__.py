"""What every model needs to run: checks, draws, tasks and output analysis."""

"""What every search needs: a budget, Optuna, and confirmation on fresh streams."""

"""A run's surroundings, and the table of commands."""

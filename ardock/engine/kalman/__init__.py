"""State-space forms and their filters."""

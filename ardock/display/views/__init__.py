"""One view for each result: its screen, its record and its export."""

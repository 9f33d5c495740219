"""What the readers of data share: the options, and the table that each of them yields."""

"""What the readers of data share: options, units, channels and trials."""

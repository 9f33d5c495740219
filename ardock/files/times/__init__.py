"""Which columns tell the time, and the even grid that their times make."""

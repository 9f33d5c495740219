"""Recordings, their times, and the steps that prepare them."""

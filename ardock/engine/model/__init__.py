"""The one model type, its masks and its simulation."""

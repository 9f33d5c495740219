"""The classic sequence of prompts."""

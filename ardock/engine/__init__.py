"""All the mathematics: arrays in, frozen dataclasses out. It prints nothing and opens no file."""

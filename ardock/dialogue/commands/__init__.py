"""The commands of `ARdock:` and `new model?`. Each enters itself in the registry."""

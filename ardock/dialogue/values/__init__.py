"""The state, the prompt as a value, and the parsing of answers."""

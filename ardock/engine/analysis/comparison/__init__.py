"""Whether a record still follows a model of normal running, and where it left it."""

"""Where answers come from: the keyboard, a pipe or a key file."""

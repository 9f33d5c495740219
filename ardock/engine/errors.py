"""The one error that users are meant to see."""


class InputError(ValueError):
    """Bad data, a bad file or a bad request. Its message is one line with cause and remedy."""

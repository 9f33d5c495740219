"""The one error and the one warning that users are meant to see, and whom they are worded for."""

from contextvars import ContextVar

AT_PROMPT = ContextVar("at_prompt", default=False)


class InputError(ValueError):
    """Bad data, a bad file or a bad request. Its message is one line with cause and remedy.

    Examples
    --------
    >>> ardock.spectrum(model, "inflatoin")
    Traceback (most recent call last):
    ardock.engine.core.errors.InputError: There is no channel 'inflatoin'. Did you mean inflation?
    """


class ArdockWarning(UserWarning):
    """A reason to doubt a result. The result's `caveats` hold the same text.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=ardock.ArdockWarning):
    ...     short = ardock.fit(data, 1)
    >>> print(short.caveats[0][:37])
    The chosen order is the maximum tried
    """


def either(*, prompt: str, python: str) -> str:
    """The wording of a remedy for whoever will read it: a user of the dialogue, or of Python."""
    return prompt if AT_PROMPT.get() else python

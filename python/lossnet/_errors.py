"""Exceptions, which carry the command's messages, with keywords in place of its flags."""

import warnings
from collections.abc import Iterable


class Error(Exception):
    """A job was refused. The message names the value at fault and the cure."""


class InputError(Error, ValueError):
    """A model, a policy, a file or a setting is not valid."""


class LimitError(Error):
    """The job is past a stated limit."""


class InputWarning(UserWarning):
    """Something is valid but probably not meant, or had to be assumed."""


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)

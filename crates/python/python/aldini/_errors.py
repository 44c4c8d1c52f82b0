"""What can go wrong."""


class Error(Exception):
    """Work that failed, such as a solve or a write. The message has the cause and the remedy."""

    __module__ = "aldini"


class InputError(Error, ValueError):
    """A fault in a file, a setting or an argument: whatever ends the command with status 2."""

    __module__ = "aldini"


class AldiniWarning(UserWarning):
    """Something that may make a result wrong."""

    __module__ = "aldini"

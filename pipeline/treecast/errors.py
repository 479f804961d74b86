"""The one exception that users are meant to see."""


class TreecastError(Exception):
    """Bad input or a failed step. The message names the file and the cause, and stands alone."""

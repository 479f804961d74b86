"""The exceptions that users are meant to see. Catch ``TreecastError`` for all of them."""


class TreecastError(Exception):
    """Bad input or a failed step. The message names the file and the cause, and stands alone."""


class InputError(TreecastError):
    """A log, table, instance or folder is missing, damaged, or not what it should be."""


class ModelError(TreecastError):
    """A model cannot be loaded, fitted or exported, or does not suit the run at hand."""


class UsageError(TreecastError):
    """An argument, a setting or a call is wrong, or a library that it needs is not installed."""


class StorageError(TreecastError):
    """A result cannot be written, to a folder or to MLflow. What was there is unchanged."""

"""The ``treecast`` command. Only this package knows Hydra."""

from treecast.cli.arguments import launch, main

__all__ = ["launch", "main"]

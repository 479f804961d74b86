"""How far along is this branch-and-bound search, and when will it end?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from treecast.errors import TreecastError
    from treecast.learn.tables import extract
    from treecast.live.estimator import Estimator, Progress
    from treecast.scip.monitor import Monitor, attach
    from treecast.search.smoothing import Smoothing
    from treecast.search.snapshot import Snapshot
    from treecast.search.tracker import Tracker

__version__ = "0.1.0"
__all__ = [
    "Estimator",
    "Monitor",
    "Progress",
    "Smoothing",
    "Snapshot",
    "Tracker",
    "TreecastError",
    "attach",
    "extract",
]

# Each name is loaded at its first use, so that importing the package costs nothing.
_MODULES = {
    "Estimator": "live.estimator",
    "Monitor": "scip.monitor",
    "Progress": "live.estimator",
    "Smoothing": "search.smoothing",
    "Snapshot": "search.snapshot",
    "Tracker": "search.tracker",
    "TreecastError": "errors",
    "attach": "scip.monitor",
    "extract": "learn.tables",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""How far along is this branch-and-bound search, and when will it end?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from treecast import features as features
    from treecast.dataset.tables import extract
    from treecast.errors import InputError, ModelError, StorageError, TreecastError, UsageError
    from treecast.live.block import progress
    from treecast.live.estimator import Estimator
    from treecast.live.monitor import Monitor, attach
    from treecast.live.progress import Phase, Progress
    from treecast.search.smoothing import Smoothing
    from treecast.search.snapshot import Snapshot
    from treecast.search.tracker import Tracker

__version__ = "0.2.0"
__all__ = [
    "Estimator",
    "InputError",
    "ModelError",
    "Monitor",
    "Phase",
    "Progress",
    "Smoothing",
    "Snapshot",
    "StorageError",
    "Tracker",
    "TreecastError",
    "UsageError",
    "attach",
    "extract",
    "progress",
]

# Each name is loaded at its first use, so that importing the package costs nothing.
_MODULES = {
    "Estimator": "live.estimator",
    "Monitor": "live.monitor",
    "Progress": "live.progress",
    "Smoothing": "search.smoothing",
    "Snapshot": "search.snapshot",
    "Tracker": "search.tracker",
    "InputError": "errors",
    "ModelError": "errors",
    "StorageError": "errors",
    "TreecastError": "errors",
    "UsageError": "errors",
    "Phase": "live.progress",
    "attach": "live.monitor",
    "progress": "live.block",
    "extract": "dataset.tables",
}


def __getattr__(name: str) -> Any:
    if name == "features":
        return import_module(f"{__name__}.features")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

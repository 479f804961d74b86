"""Keeps the figures of a redrawn line from jittering."""

from dataclasses import replace

from treecast.live.progress import Progress

_FACTOR = 1.15
_POINTS = 0.03
_GROUPS = (
    ("remaining_seconds", "remaining_seconds_low", "remaining_seconds_high"),
    ("tree_size", "tree_size_low", "tree_size_high"),
)


class Steady:
    """An estimate stays as it was shown until it has moved by 15 %, and a chance by 3 points."""

    def __init__(self) -> None:
        self._shown: Progress | None = None

    def __call__(self, new: Progress) -> Progress:
        old = self._shown
        if old and not new.phase.ended and not old.phase.ended and new.seconds >= old.seconds:
            for names in _GROUPS:
                if all(_close(getattr(old, name), getattr(new, name)) for name in names):
                    new = replace(new, **{name: getattr(old, name) for name in names})
            chances = old.finish_chance, new.finish_chance
            if chances[0] and chances[1] and abs(chances[0] - chances[1]) < _POINTS:
                new = replace(new, finish_chance=old.finish_chance)
        self._shown = new
        return new


def _close(old: float | None, new: float | None) -> bool:
    if old is None or new is None:
        return old is new
    return old / _FACTOR <= new <= old * _FACTOR

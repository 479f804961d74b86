"""Progress in words."""

from collections.abc import Callable
from math import floor

from treecast.live.progress import Phase, Progress

_UNITS = ((86400, "d", 3600, "h"), (3600, "h", 60, "m"), (60, "m", 1, "s"))


def count(value: float) -> str:
    """Three significant digits: an estimate deserves no more."""
    rounded = float(f"{value:.3g}")
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if rounded >= size:
            return f"{rounded / size:.3g}{suffix}" if rounded < 1e15 else f"{rounded:.0e}"
    return f"{value:.0f}"


def duration(seconds: float) -> str:
    if seconds >= 365 * 86400:
        return f"{count(seconds / (365 * 86400))}y"
    whole = round(seconds)
    for size, suffix, part_size, part_suffix in _UNITS:
        if whole >= size:
            units, rest = divmod(whole, size)
            part = rest // part_size
            return f"{units}{suffix}{part:02d}{part_suffix}" if units < 10 else f"{units}{suffix}"
    return f"{seconds:.1f}s" if seconds < 9.95 else f"{whole}s"


def percent(completion: float) -> str:
    """Rounded down, so that 100 % is never shown early."""
    return f"{floor(completion * 1000) / 10:.1f}%"


def ranged(
    show: Callable[[float], str], value: float, low: float | None, high: float | None
) -> str:
    return f"~{show(value)}" + (
        "" if low is None or high is None else f" [{show(low)}-{show(high)}]"
    )


def size_text(p: Progress) -> str:
    return (
        "" if p.tree_size is None else ranged(count, p.tree_size, p.tree_size_low, p.tree_size_high)
    )


def time_left_text(p: Progress) -> str:
    if p.remaining_seconds is None:
        return ""
    return ranged(duration, p.remaining_seconds, p.remaining_seconds_low, p.remaining_seconds_high)


def gap_text(gap: float | None) -> str:
    return "gap -" if gap is None else f"gap {100 * gap:.{0 if gap >= 0.1 else 2}f}%"


def describe(p: Progress) -> list[str]:
    """The parts of a status line. A narrow display drops them from the end."""
    elapsed = duration(p.seconds)
    restarts = [f"{p.restarts} restart{'s' * (p.restarts > 1)}"] if p.restarts else []
    if p.phase is Phase.SOLVED:
        return ["100% solved", f"{p.nodes:,} node{'s' * (p.nodes != 1)}", elapsed, *restarts]
    if p.tree_size is None:
        doing = {
            Phase.PRESOLVE: "presolving",
            Phase.ROOT: "at the root node",
            Phase.SEARCH: "searching",
            Phase.STOPPED: "stopped",
        }[p.phase]
        again = "restarted, " if p.restarts and p.phase is not Phase.STOPPED else ""
        known = [gap_text(p.gap)] * (p.gap is not None) + [f"{count(p.nodes)} nodes"] * (
            p.nodes > 1
        )
        return [f"{again}{doing}", "no estimate yet", *known, elapsed, *restarts]
    head = percent(p.completion)
    return [
        f"stopped at {head}" if p.phase is Phase.STOPPED else f"{head:>5}",
        f"left {time_left_text(p)}",
        f"tree {size_text(p)}",
        gap_text(p.gap),
        f"{count(p.nodes)} node{'s' * (p.nodes != 1)}",
        elapsed,
        *restarts,
    ]

"""Double exponential smoothing with adaptive resolution (paper 5.1, 5.2)."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from treecast.errors import UsageError

SERIES = ("tree_weight", "ssg", "leaf_frequency", "closed_gap", "open_nodes")
INITIAL = dict(zip(SERIES, (0.0, 1.0, -0.5, 0.0, 0.0), strict=True))
TARGET = dict(zip(SERIES, (1.0, 0.0, 0.5, 1.0, 0.0), strict=True))


@dataclass(frozen=True)
class Smoothing:
    """The capacity, and ``(alpha, beta)`` of each series. The defaults are Table 2's and SCIP's."""

    capacity: int = 1024
    tree_weight: tuple[float, float] = (0.65, 0.15)
    ssg: tuple[float, float] = (0.6, 0.15)
    leaf_frequency: tuple[float, float] = (0.3, 0.33)
    closed_gap: tuple[float, float] = (0.6, 0.15)
    open_nodes: tuple[float, float] = (0.6, 0.15)

    def __post_init__(self) -> None:
        if not isinstance(self.capacity, int) or self.capacity < 2 or self.capacity % 2:
            raise UsageError(f"smoothing capacity must be an even number, not {self.capacity}")
        for name in SERIES:
            pair = getattr(self, name)
            if len(pair) != 2 or not all(0 < weight <= 1 for weight in pair):
                raise UsageError(f"smoothing of {name} must be alpha and beta in (0, 1]")

    def to_dict(self) -> dict[str, Any]:
        return {k: v if k == "capacity" else list(v) for k, v in asdict(self).items()}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Smoothing":
        pairs = {name: tuple(values[name]) for name in SERIES}
        return cls(values["capacity"], **pairs)


SCIP_SMOOTHING = Smoothing()


class SmoothedSeries:
    """The five series of one search, in the order of ``SERIES``.

    Observations are only stored as they come. They are smoothed when a trend is asked for, which
    keeps the work out of the solver's inner loop.
    """

    def __init__(self, smoothing: Smoothing) -> None:
        self.resolution = 1
        self.observations: list[tuple[float, ...]] = []
        self._smoothing = smoothing
        self._smoothed = 0
        self._fits = [(0.0, 0.0)] * len(SERIES)

    def observe(self, values: tuple[float, ...]) -> None:
        """Store the values at a leaf whose number is a multiple of ``resolution``."""
        self.observations.append(values)
        if len(self.observations) == self._smoothing.capacity:
            del self.observations[1::2]
            self.resolution *= 2
            self._smoothed = 0

    def trends(self) -> list[float]:
        """Each series' trend, by equation (8)."""
        if self._smoothed == 0 and self.observations:
            first = zip(SERIES, self.observations[0], strict=True)
            self._fits = [(value, value - INITIAL[name]) for name, value in first]
            self._smoothed = 1
        for index, values in enumerate(zip(*self.observations[self._smoothed :], strict=True)):
            alpha, beta = getattr(self._smoothing, SERIES[index])
            keep_level, keep_trend = 1.0 - alpha, 1.0 - beta
            level, trend = self._fits[index]
            for value in values:
                new_level = alpha * value + keep_level * (level + trend)
                trend = beta * (new_level - level) + keep_trend * trend
                level = new_level
            self._fits[index] = (level, trend)
        self._smoothed = len(self.observations)
        return [trend for _, trend in self._fits]

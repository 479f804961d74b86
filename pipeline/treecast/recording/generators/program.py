"""A mixed-integer program under construction, written in LP format.

The text is made here, not by SCIP, because a recorded run is keyed by the bytes of its instance:
they must not change with the solver's version.
"""

from collections.abc import Iterable

Terms = Iterable[tuple[int, str]]


def _sum(terms: Terms) -> str:
    # One term a line: LP readers limit the line length.
    return "\n   ".join(f"{coefficient:+d} {name}" for coefficient, name in terms)


class Program:
    """Variables, rows and an objective with integer coefficients."""

    def __init__(self) -> None:
        self._rows: list[str] = []
        self._bounds: list[str] = []
        self._integers: list[str] = []

    def variable(self, upper: int = 1, *, integer: bool = True) -> str:
        """Add a variable in ``[0, upper]``, binary by default, and return its name."""
        name = f"x{len(self._bounds)}"
        self._bounds.append(f" 0 <= {name} <= {upper}")
        if integer:
            self._integers.append(f" {name}")
        return name

    def binaries(self, count: int) -> list[str]:
        return [self.variable() for _ in range(count)]

    def row(self, terms: Terms, sense: str, side: int) -> None:
        self._rows.append(f" c{len(self._rows)}: {_sum(terms)} {sense} {side}")

    def minimize(self, terms: Terms) -> str:
        """Set the objective and return the finished file."""
        return self._text("Minimize", terms)

    def maximize(self, terms: Terms) -> str:
        """Set the objective and return the finished file."""
        return self._text("Maximize", terms)

    def _text(self, sense: str, objective: Terms) -> str:
        lines = [sense, f" obj: {_sum(objective)}", "Subject To", *self._rows]
        return "\n".join([*lines, "Bounds", *self._bounds, "General", *self._integers, "End\n"])


def ones(names: Iterable[str]) -> Terms:
    return ((1, name) for name in names)

"""One row of the benchmark."""

from dataclasses import dataclass, replace


def heading(other: str = "") -> str:
    """`other` names the commit that is measured too."""
    return f"{'':64}{other:>{10 * bool(other)}}{'Measured':>10}{'Must':>9}{'Aim':>9}"


@dataclass(frozen=True)
class Figure:
    """Less is better. Without a `must` it is only for comparison."""

    name: str
    value: float
    unit: str = ""
    must: float | None = None
    aim: float | None = None
    allowance: float | None = None  # by which it may be worse than another commit's
    before: float | None = None  # the other commit's value

    @property
    def missed(self) -> bool:
        return self.must is not None and not self.value <= self.must

    def against(self, other: "Figure") -> "Figure":
        """An allowance takes the place of the fixed limit."""
        if self.allowance is None:
            return replace(self, before=other.value)
        must = round(other.value + self.allowance, 6)
        return replace(self, before=other.value, must=must)

    @property
    def verdict(self) -> str:
        if self.must is None:
            return ""
        if self.missed:
            return "MISSED"
        return "aim met" if self.aim is not None and self.value <= self.aim else "met"

    def shown(self, number: float | None) -> str:
        return "" if number is None else f"{round(number, 3):.3g} {self.unit}".strip()

    def row(self, compared: bool = False) -> str:
        before, value, must, aim = map(self.shown, (self.before, self.value, self.must, self.aim))
        numbers = f"{before:>{10 * compared}}{value:>10}{must:>9}{aim:>9}"
        return f"{self.name:64}{numbers}  {self.verdict}".rstrip()

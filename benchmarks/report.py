"""The table that every benchmark prints."""


class Report:
    """Prints a Markdown table row by row, so that a long benchmark shows its progress."""

    def __init__(self, title: str) -> None:
        print(f"\n### {title}\n\n| what | target | measured | |\n|---|---|---|---|", flush=True)

    def row(self, what: str, target: str, measured: str, met: bool | None = None) -> None:
        """Leave `met` out for a figure that has no target."""
        verdict = "" if met is None else "met" if met else "**missed**"
        cells = (cell.replace("|", "\\|") for cell in (what, target, measured, verdict))
        print(f"| {' | '.join(cells)} |", flush=True)

    def at_least(self, what: str, measured: float, target: float, unit: str = "", detail: str = "") -> None:
        self.row(what, f"≥ {target:g}{unit}", _figure(measured, unit, detail), measured >= target)

    def at_most(self, what: str, measured: float, target: float, unit: str = "", detail: str = "") -> None:
        self.row(what, f"≤ {target:g}{unit}", _figure(measured, unit, detail), measured <= target)


def _figure(value: float, unit: str, detail: str) -> str:
    number = f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"
    return f"{number}{unit}" + (f" ({detail})" if detail else "")

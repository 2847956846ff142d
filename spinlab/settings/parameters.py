"""param's parameters, with what a setting declares besides: its symbol, its slider, and when it acts."""

from typing import Any, Literal, NamedTuple

import param


class Slider(NamedTuple):
    """The values worth dragging through, and how they are spread along the track."""

    low: float
    high: float
    scale: Literal["whole", "linear", "square", "log"] = "linear"


class _Declared:
    """Keeps the additions in `metadata`, which param copies and inherits with the parameter."""

    __slots__ = ()
    metadata: dict[str, Any]

    def __init__(
        self, *args: Any, symbol: str = "", slider: Slider | None = None, acts_live: bool = False, **rest: Any
    ) -> None:
        if slider:
            rest["softbounds"] = (slider.low, slider.high)  # which stock widgets take for their range
        rest["metadata"] = {"symbol": symbol, "slider": slider, "acts_live": acts_live}
        super().__init__(*args, **rest)

    @property
    def symbol(self) -> str:
        """As in formulas. Empty if the label must serve."""
        return str(self.metadata["symbol"])

    @property
    def slider(self) -> Slider | None:
        slider: Slider | None = self.metadata["slider"]
        return slider

    @property
    def acts_live(self) -> bool:
        """Whether it can change on running spins."""
        return bool(self.metadata["acts_live"])


class Number(_Declared, param.Number):
    pass


class Integer(_Declared, param.Integer):
    pass


class Choice(_Declared, param.Selector):
    pass

"""The one palette: Okabe and Ito's colours, which colour-blind people can tell apart, on light or dark."""

from dataclasses import dataclass

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#7C8594"

# For several runs, sizes or couplings on one plot, in this order.
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', 'DejaVu Sans', sans-serif"


@dataclass(frozen=True)
class Palette:
    """The colours that depend on the background."""

    page: str
    surface: str
    ink: str
    muted: str
    grid: str
    accent: str  # the live run, and controls


LIGHT = Palette(
    page="#F2F4F7", surface="#FFFFFF", ink="#1B2330", muted="#566072", grid="#E3E7ED", accent=BLUE
)
DARK = Palette(page="#11151C", surface="#1B212B", ink="#E9EDF3", muted="#A5AFBF", grid="#303947", accent=SKY)


def on_light(colour: str) -> str:
    """A role such as "ink" as its colour on white. Any other colour stays."""
    return getattr(LIGHT, colour, colour)


def series_colour(index: int) -> str:
    return SERIES[index % len(SERIES)]


def pin_colour(index: int) -> str:
    """Not the blues, which are the live run's."""
    return (VERMILION, GREEN, PURPLE, ORANGE, GREY)[index]

"""A `Lab`, and the Panel components that show it. Each works alone, in an app or a notebook."""

from spinlab.dashboard.controls.settings import Controls
from spinlab.dashboard.diagrams.phase_diagram import PhaseDiagram
from spinlab.dashboard.page import Dashboard
from spinlab.dashboard.spins import Spins
from spinlab.dashboard.traces.component import Traces
from spinlab.live.lab import Lab

__all__ = ["Controls", "Dashboard", "Lab", "PhaseDiagram", "Spins", "Traces"]

"""The full page with one more plot, which follows n and D. Run it with: panel serve 5_new_plot.py"""

import holoviews as hv
import numpy as np

import spinlab as sl
from spinlab.dashboard import Dashboard
from spinlab.dashboard.plot import Plot


def heat_capacity(n, D):
    model = sl.Model(n=n, D=D)
    T = np.linspace(0.05, 1, 200)
    energy = [sl.equilibrium(model, T=each).energy for each in T]
    return hv.Curve((T, np.gradient(energy, T)), "T", "dε/dT")


class WithHeatCapacity(Dashboard):
    def areas(self, lab):
        areas = super().areas(lab)
        areas["side"].append(Plot(lab, heat_capacity, lab.param.n, lab.param.D, title="Heat capacity"))
        return areas


WithHeatCapacity().servable()

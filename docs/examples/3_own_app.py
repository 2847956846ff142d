"""The same spins, isolated and in a bath, under one slider. Run it with: panel serve 3_own_app.py"""

import panel as pn

from spinlab.dashboard import Lab, Spins, Traces

isolated = Lab(N=5000, energy=0.1473, seed=1, speed=5)
in_bath = Lab(N=5000, energy=0.1473, seed=1, speed=5, dynamics="llg", gamma=0.01)

slider = pn.widgets.FloatSlider.from_param(isolated.param.D, start=3, end=15, throttled=True)
pn.bind(lambda D: in_bath.param.update(D=D), isolated.param.D, watch=True)


def column(title, lab):
    readout = pn.bind(lambda m: f"### {title}: m is {m:.2f}", lab.param.m)
    return pn.Column(pn.pane.Markdown(readout), Traces(lab, height=400), Spins(lab, height=280), margin=12)


pn.Column(slider, pn.Row(column("Isolated", isolated), column("In a bath", in_bath))).servable()

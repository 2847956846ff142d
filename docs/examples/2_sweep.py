"""The transition at three sizes: Monte Carlo measurements of m and the Binder cumulant, on exact curves."""

import matplotlib.pyplot as plt
import numpy as np

import spinlab as sl

spec = sl.RunSpec(n=1, D=5.0, dynamics="monte_carlo", initial="equilibrium", seed=1)
scan = sl.measure(spec, T=np.linspace(0.36, 0.6, 7), N=[20, 60, 180])
print(scan.summary)

fine = np.linspace(0.35, 0.61, 40)
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
for N in scan.N.values:
    dots = scan.sel(N=N)
    exact = [sl.equilibrium(spec.model, T=T, N=N) for T in fine]
    for axes, name in ((left, "m"), (right, "binder")):
        (curve,) = axes.plot(fine, [getattr(state, name) for state in exact], label=f"N = {N}")
        axes.errorbar(dots["T"], dots[name], dots[f"{name}_error"], fmt=".", color=curve.get_color())
        axes.set(xlabel="temperature T", ylabel=dots[name].long_name)

right.axvline(sl.critical_point(spec.model).T, color="k", linestyle=":", label="$T_c$")
right.legend()
figure.savefig("2_sweep.png")

"""The transition, one temperature at a time: Monte Carlo runs against the exact curve."""

import matplotlib.pyplot as plt
import numpy as np

import spinlab as sl

spec = sl.RunSpec(n=1, D=5.0, N=5000, dynamics="monte_carlo", initial="aligned", T=0.1, seed=1)

temperatures = np.linspace(0.1, 0.7, 13)
measured = [sl.run(spec.replace(T=T), t_max=400, samples=201).m.sel(t=slice(200, None)) for T in temperatures]

fine = np.linspace(0.05, 0.7, 300)
plt.figure(figsize=(6, 3.2))
plt.plot(fine, [sl.equilibrium(spec.model, T=T).m for T in fine], "k", label="N = ∞")
plt.errorbar(temperatures, np.mean(measured, 1), np.std(measured, 1), fmt="o", label=f"N = {spec.N}")
plt.gca().set(xlabel="temperature T", ylabel="magnetisation m")
plt.legend()
plt.savefig("2_sweep.png", bbox_inches="tight")

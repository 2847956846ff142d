"""A thin band is unstable: m grows at the rate that theory gives, then rings near its equilibrium value."""

import matplotlib.pyplot as plt
import numpy as np

import spinlab as sl

spec = sl.RunSpec(n=1, D=5.0, N=100_000, energy=0.0212, seed=1)
m = sl.run(spec, t_max=12, samples=601).m

rate = sl.growth_rate(spec.model, energy=spec.energy, beta_fd=spec.beta_fd)
final = sl.equilibrium(spec.model, energy=spec.energy).m
growing = m.where((m > 0.03) & (m < 0.3) & (m.t < m.idxmax()), drop=True)
measured = np.polyfit(growing.t, np.log(growing), 1)[0]
print(f"Ω = {measured:.2f} in this run, and {rate:.2f} in theory")

guide = growing[-1] * np.exp(rate * (m.t - growing.t[-1]))
m.plot(yscale="log", label="run", figsize=(6, 3.2))
plt.plot(m.t, guide.where(guide < 1), "k:", label="exp(Ωt)")
plt.axhline(final, color="grey", linestyle="--", label="equilibrium")
plt.legend()
plt.savefig("1_first_run.png", bbox_inches="tight")

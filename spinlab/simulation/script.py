"""A run as a short Python script."""

from spinlab.simulation.simulation import Simulation


def python_script(sim: Simulation) -> str:
    """A script on the public interface that repeats the run up to now, changes included."""
    if sim.from_own_spins:
        raise ValueError(
            "This run started from spins of your own, which a script cannot hold: save it instead."
        )
    settings = {name: value for name, value in sim.spec.as_dict().items() if value is not None}
    lines = ["import spinlab as sl", "", "spec = sl.RunSpec("]
    lines += [f"    {name}={_literal(value)}," for name, value in settings.items()]
    lines += [")", "sim = sl.Simulation(spec)"]
    reached = 0.0
    for time, changed in [*sim.changes, (sim.time, {})]:
        if time > reached:
            # advance() takes the nearest whole number of steps, so 15 digits lose nothing.
            lines.append(f"sim.advance({round(time - reached, 9):.15g})")
        if changed:
            lines.append(
                f"sim.change({', '.join(f'{name}={_literal(value)}' for name, value in changed.items())})"
            )
        reached = time
    lines += [
        "",
        "print(sim.observe())",
        "traces = sim.traces()  # an xarray.Dataset: try traces.m.plot()",
        "",
    ]
    return "\n".join(lines)


def _literal(value: object) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    return 'float("inf")' if value == float("inf") else repr(value)

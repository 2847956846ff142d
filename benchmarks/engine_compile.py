"""How long the kernels take to compile from cold, and whether their hot loops came out vectorised."""

import importlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import timeit

from report import Report

# For each dynamics, the module of its kernel, and how many hot loops that has.
HOT_LOOPS = {
    "hamiltonian": ("precession", 1),
    "llg": ("llg", 3),  # bath, precession, bath
    "monte_carlo": ("monte_carlo", 2),  # the two that prepare a batch of tries
}
# Arithmetic on doubles, on x86-64 and on ARM.
PACKED = re.compile(
    r"^\s+(v?(add|sub|mul|div|sqrt|fn?m(add|sub)\d+)pd\b|f(add|sub|mul|div|ml[as]).*\.2d)", re.M
)
SCALAR = re.compile(
    r"^\s+(v?(add|sub|mul|div|sqrt|fn?m(add|sub)\d+)sd\b|f(n?m)?(add|sub|mul|div)\s+d\d)", re.M
)
STORE = re.compile(r"^\s+(v?mov[au]p[sd]\s+%[xyz]mm\d+, (?!.*%rsp).*\(|str\s+q)", re.M)
DIVISION = re.compile(r"^\s+(v?divpd|fdiv.*\.2d)", re.M)


def vector_loops(assembly: str) -> list[str]:
    """The loops that hold a packed division, as every hot loop does, and no scalar arithmetic."""
    labels = {match[1]: match.start() for match in re.finditer(r"^(\.?LBB\w+):", assembly, re.M)}
    jumps = re.finditer(r"^\s+(?:j\w+|b\S*|[ct]bn?z)\s.*?(\.?LBB\w+)$", assembly, re.M)
    spans = [(labels[jump[1]], jump.end()) for jump in jumps if labels[jump[1]] < jump.start()]
    loops = {}  # by their first division, since several jumps can close one loop
    for start, end in sorted(spans, key=lambda span: span[1] - span[0]):
        if (division := DIVISION.search(assembly, start, end)) and not SCALAR.search(assembly, start, end):
            loops[division.start()] = assembly[start:end]
    # A loop over spins stores three vectors a division. The one that makes rotation matrices stores nine.
    return [body for body in loops.values() if len(STORE.findall(body)) < 9 * len(DIVISION.findall(body))]


def measure(dynamics: str) -> dict:
    """Runs in a fresh process, since numba keeps no assembly of a cached kernel."""
    import spinlab as sl

    start = time.process_time()
    sim = sl.Simulation(sl.RunSpec(dynamics=dynamics, seed=1))
    sim.step()
    seconds = time.process_time() - start
    stepping = min(timeit.repeat(lambda: sim.step(200), timer=time.process_time, number=1, repeat=10))
    function = importlib.import_module(f"spinlab.dynamics.{HOT_LOOPS[dynamics][0]}").advance
    assembly = function.inspect_asm(function.signatures[0]) if function.stats.cache_misses else ""
    return {"seconds": seconds, "stepping": stepping, "loops": vector_loops(assembly)}


def in_fresh_process(dynamics: str, cache: str, **variables: str) -> dict:
    environment = os.environ | variables | {"NUMBA_CACHE_DIR": cache}
    return json.loads(subprocess.check_output([sys.executable, __file__, dynamics], env=environment))


def main() -> None:
    report = Report("Compilation")
    for dynamics, (_, expected) in HOT_LOOPS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, cached = in_fresh_process(dynamics, cache), in_fresh_process(dynamics, cache)
            scalar = in_fresh_process(dynamics, f"{cache}/scalar", NUMBA_LOOP_VECTORIZE="0")
        figures = f"{cold['seconds']:.1f} s / {cached['seconds']:.1f} s"
        report.row(f"{dynamics}: first step, cold / cached", "", figures)
        loops = cold["loops"]
        bits = next((bits for name, bits in (("zmm", 512), ("ymm", 256)) if name in "".join(loops)), 128)
        packed = max((len(PACKED.findall(body)) for body in loops), default=0)
        detail = f"up to {packed} packed operations and no scalar one, {bits}-bit registers"
        report.at_least(f"{dynamics}: vectorised hot loops", len(loops), expected, detail=detail)
        # Vector code that is there but never entered would pass the check above.
        figures = (
            f"{scalar['stepping'] / cold['stepping']:.1f}× ({len(scalar['loops'])} vectorised loops left)"
        )
        report.row(f"{dynamics}: slowdown with the vectoriser off", "", figures)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(sys.argv[1])))
    else:
        main()

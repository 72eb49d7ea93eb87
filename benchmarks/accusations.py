"""How often a healthy electrode is named, and how often a faulty one is, over lines, loops, grids and boreholes.

Each run is a plan, the simulator, the run's advice and repeats, and the check of the stored survey. A clean run is
also inverted. Run as `python -m benchmarks.accusations [FIRST_SEED [RUNS]]`.
"""

import re
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import fieldkit
from benchmarks.measure import print_table
from fieldkit.notices import Notice

LAYOUTS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("Lines", {"line": 32}),
    ("Loops", {"square": 44, "array": "ring"}),
    ("Grids", {"grid": "3x10", "array": ("dipole-dipole", "equatorial")}),
    ("Boreholes", {"holes": "2x12"}),
    ("Lines", {"line": 32, "array": "skip"}),
    ("Loops", {"rectangle": "10x6", "array": ("dipole-dipole", "corner", "diagonal", "minimum-coupling")}),
    ("Grids", {"grid": "2x14", "array": "minimum-coupling"}),
    ("Boreholes", {"holes": "2x12", "surface": 8}),
    ("Lines", {"line": 32, "array": "gradient"}),
    ("Loops", {"ring": 28, "array": "ring"}),
    ("Lines", {"line": 24, "array": ("wenner-schlumberger", "pole-dipole")}),
)
# Spacing in metres, and the uniform ground's resistivity. The signal falls 100 times from the first to the last.
GROUNDS = ((1, 500), (3, 100), (5, 25))
FAULTS = ("bad", "loose", "open", "polarised")


@dataclass
class Crew:
    """Mends nothing, and notes the electrodes that it is told of."""

    named: set[int] = field(default_factory=set)

    def tell(self, message: str) -> None:
        if isinstance(message, Notice):
            self.named.update(map(int, re.findall(r"\b(?:Electrodes?|Take-outs?) (\d+)", message)))

    def confirm(self, question: str) -> bool:
        return True

    def ask(self, question: str, *, secret: bool = False) -> None:
        return None


@cache
def _plan(layout: int, spacing: float) -> fieldkit.Plan:
    return fieldkit.plan(fieldkit.PlanOptions(spacing=spacing, **LAYOUTS[layout][1]))


def run(seed: int, fault: str = "", inverted: bool = False) -> tuple[int, dict[str, set[int]]]:
    """Return the electrode that was given the fault, and those that each route names. The seed picks the layout."""
    spacing, resistivity = GROUNDS[seed % len(GROUNDS)]
    plan, crew = _plan(seed % len(LAYOUTS), spacing), Crew()
    electrode = int(np.random.default_rng(seed).choice(np.setdiff1d(plan.abmn, 0)))
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "ground.toml")).write_text(f"[[layers]]\nresistivity = {resistivity}\n")
        console = f"sim://?model={model.as_posix()}&speed=max&seed={seed}" + (f"&{fault}={electrode}" if fault else "")
        with fieldkit.Project.open(Path(folder, "site.fieldkit"), create=True) as project:
            project.add_plan(plan)
            # A contact check would find most faults before any reading was judged.
            fieldkit.acquire(project, console, crew, skip_contacts=bool(fault))
            survey = project.survey()
    named = {"advice": crew.named, "check": set(fieldkit.check(survey).bad_electrodes)}
    if inverted:
        named["inversion"] = set(fieldkit.invert(survey).left_out_electrodes)
    return electrode, named


def main(first: int = 0, runs: int = 100) -> None:
    clean, planted = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for seed in range(first, first + runs):
        kind, named = LAYOUTS[seed % len(LAYOUTS)][0], run(seed, inverted=True)[1]
        clean.update((kind, route) for route in ["runs", *filter(named.get, named), *["any"] * any(named.values())])
        fault = FAULTS[seed % len(FAULTS)]
        electrode, named = run(seed, fault)
        everyone = set().union(*named.values())
        planted.update({(fault, "runs"): 1, (fault, "found"): electrode in everyone})
        planted[fault, "other"] += bool(everyone - {electrode})
    routes = ("runs", "advice", "check", "inversion", "any")
    print_table(
        ("Clean", "Runs", "Named by the advice", "By the check", "By the inversion", "By any"),
        [(kind, *(clean[kind, route] for route in routes)) for kind in dict(LAYOUTS)],
    )
    print_table(
        ("Planted fault", "Runs", "Its electrode is named", "Another is named"),
        [(fault, *(planted[fault, column] for column in ("runs", "found", "other"))) for fault in FAULTS],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

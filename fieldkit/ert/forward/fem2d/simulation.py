"""The readings that a described earth would give."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.forward.fem2d.mesh import Mesh, divide_evenly, growing, with_lines
from fieldkit.ert.forward.fem2d.solver import Solver
from fieldkit.ert.forward.fem2d.terms import Terms
from fieldkit.ert.forward.fem2d.wavenumbers import Wavenumbers
from fieldkit.ert.forward.line import Line
from fieldkit.ert.resources import one_blas_thread
from fieldkit.notices import Notice
from fieldkit.survey.earth import Block, Earth
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints, Progress

# Set against closed forms for layers, contacts and wedges: run tests/ert/fem after changing one.
_PARTS_A_GAP = 6
_MOST_PARTS_A_GAP = 16
_MOST_CROSSED_ROWS = 10
_MOST_UNEVENNESS = 4
_SAMPLES = 16


def simulate_survey(earth: Earth, survey: Survey, progress: Progress | None = None) -> Survey:
    """Return a survey of the same quadripoles, in the same order, with the values that this earth gives."""
    abmn = survey.readings.abmn
    if not len(abmn):
        raise InputError(Notice("ert.nothing-to-model"))
    resistance, chargeability = simulate(earth, survey.electrodes, abmn, progress=progress)
    line = Line.through(survey.electrodes, abmn)
    return survey_of(
        earth, survey, resistance, chargeability, misplaced_blocks(earth, line.x, line.length, line.height)
    )


def survey_of(earth: Earth, survey: Survey, resistance: Floats, chargeability: Floats, warnings: list[str]) -> Survey:
    """Give the survey's quadripoles the values of a 2.5D model."""
    abmn = survey.readings.abmn
    if not any(part.chargeability for part in earth.parts):
        chargeability = np.full(len(abmn), np.nan)
    if any(np.isfinite(block.y).any() for block in earth.blocks):
        warnings.append(Notice("ert.blocks-endless"))
    if unknown := int(np.isnan(resistance).sum()):
        warnings.append(Notice("ert.electrodes-coincide", count=unknown))
    readings = Readings.of(
        abmn, resistance, chargeability=chargeability, kind=survey.readings.kind, run=survey.readings.run
    )
    return Survey(survey.electrodes, readings, survey.name, runs=survey.runs, warnings=tuple(warnings))


@one_blas_thread()
def simulate(
    earth: Earth, electrodes: Electrodes, abmn: Ints, refinement: float = 1.0, progress: Progress | None = None
) -> tuple[Floats, Floats]:
    """Return the signed resistance in ohm and the apparent chargeability in V/V of each quadripole on a line.

    Chargeability follows Seigel's model: rho is what a long pulse measures, and at the instant of switching the
    ground has rho (1 - m). Both are NaN where a current and a potential electrode coincide.
    """
    line = Line.through(electrodes, abmn)
    terms = Terms.of_quadripoles(line, abmn, _panels(line, refinement))
    plain, instant = _resistances(earth, line, terms, refinement, progress)
    return plain, 1 - instant / np.where(plain == 0, np.nan, plain)


@one_blas_thread()
def pole_responses(earth: Earth, electrodes: Electrodes, refinement: float = 1.0) -> tuple[Floats, Floats]:
    """Return pole-pole resistances in ohm as (electrodes, electrodes), after a long pulse and as it is switched on.

    Electrode e is row e - 1, and the diagonal is zero. Even at a `refinement` of 1 the mesh is finer than an
    inversion's, and has other lines.
    """
    line = Line.through(electrodes)
    sources, receivers = np.indices((len(electrodes), len(electrodes))).reshape(2, 1, -1) + 1
    terms = Terms.between(line, sources, receivers, _panels(line, refinement))
    plain, instant = np.nan_to_num(_resistances(earth, line, terms, refinement)).reshape(2, len(electrodes), -1)
    return plain, instant


def misplaced_blocks(earth: Earth, x: Floats, length: float, height: Callable[[Floats], Floats]) -> list[str]:
    """Warn of blocks that the line cannot see, as happens when depths are given for elevations."""
    warnings: list[str] = []
    for number, block in enumerate(earth.blocks, 1):
        ground = height(_across(block, x[0] - length, x[-1] + length))
        if min(block.z) >= ground.max():
            warnings.append(Notice("ert.block-in-air", number=number, ground=ground.mean()))
        elif max(block.z) < ground.min() - length / 2:
            warnings.append(Notice("ert.block-too-deep", number=number, ground=ground.mean()))
    return warnings


def _across(block: Block, start: float, end: float) -> Floats:
    """Return places along the part of a block that lies between two values of x."""
    left, right = np.clip(block.x, start, end)
    return np.linspace(left, right, 100)


def _resistances(earth: Earth, line: Line, terms: Terms, refinement: float, progress: Progress | None = None) -> Floats:
    """Return each reading in ohm as (2, readings), after a long pulse and at the instant of switching."""
    results, is_uniform = [], len(earth.layers) == 1 and not earth.blocks
    solver = None if is_uniform else _solver(earth, line, terms, refinement)
    terms = terms.on_mesh(solver) if solver else terms
    for apparent, is_instant in zip(_apparent(earth, line, solver, progress), (False, True), strict=True):
        weights = terms.weights.copy()
        if terms.to_remote.any() and not terms.length:
            # The mesh knows the ground only as far as the line is long. The layers tell how it goes on to a remote.
            distances = 1 / (2 * np.pi * np.abs(weights[terms.to_remote]))
            layered = _layered_apparent(earth, is_instant, np.append(distances, line.length))
            weights[terms.to_remote] *= layered[:-1] / layered[-1]
        results.append(replace(terms, weights=weights).resistance(apparent))
    return np.array(results)


def _layered_apparent(earth: Earth, is_instant: bool, distances: Floats) -> Floats:
    """Return the pole-pole apparent resistivity of the layers alone, from images fitted to their transform."""
    lengths = [distances.min(), distances.max(), *earth.interface_depths]
    depths = np.append(0, np.geomspace(min(lengths) / 4, 1000 * max(lengths), 60))
    frequencies = np.geomspace(0.01 / depths[-1], 20 / depths[1], 300)
    resistivities = [layer.resistivity * (1 - is_instant * layer.chargeability) for layer in earth.layers]
    transform = np.full(len(frequencies), resistivities[-1])
    for layer, resistivity in zip(earth.layers[-2::-1], resistivities[-2::-1], strict=True):
        tanh = np.tanh(frequencies * layer.thickness)
        transform = (transform + resistivity * tanh) / (1 + transform * tanh / resistivity)
    images = np.exp(-np.outer(frequencies, depths)) / transform[:, None]
    strengths = np.linalg.lstsq(images, np.ones(len(frequencies)), rcond=1e-10)[0]
    return (distances[:, None] / np.hypot(distances[:, None], depths)) @ strengths


def _panels(line: Line, refinement: float) -> int:
    """The boundary elements' matrix is dense, so a surface with very many corners gets fewer to each."""
    return 2 * max(1, round(2 * refinement)) if len(line.ground_x) < 200 else 2


def _solver(earth: Earth, line: Line, terms: Terms, refinement: float) -> Solver:
    wavenumbers = Wavenumbers.fit(line.gaps.min(), modelled_reach(earth, line.length), step=0.8)
    # With one wavenumber in place of a dozen, line sources can afford a finer mesh.
    mesh = _mesh(earth, line, 4 / wavenumbers.values[0], refinement * (2 if terms.length else 1))
    return Solver(mesh, wavenumbers.for_line_sources() if terms.length else wavenumbers)


def _apparent(
    earth: Earth, line: Line, solver: Solver | None, progress: Progress | None = None
) -> tuple[Floats, Floats]:
    """Return pole-pole apparent resistivities, after a long pulse and at the instant of switching."""
    if solver is None:
        plain = np.full((len(line), len(line)), float(earth.layers[0].resistivity))
        return plain, plain * (1 - earth.layers[0].chargeability)
    resistivity, chargeability = _sample(earth, solver.mesh)
    earths = [resistivity, resistivity * (1 - chargeability)] if np.ptp(chargeability) else [resistivity]
    solved: list[Floats] = []
    for samples in earths:
        if progress:
            progress(len(solved), len(earths))
        solved.append(_solve(solver, samples))
    return solved[0], solved[1] if len(solved) == 2 else solved[0] * (1 - chargeability.flat[0])


def modelled_reach(earth: Earth, length: float, water_siemens: float = 0.0) -> float:
    """Return how far the earth must be modelled: conductive cover carries current far over a resistive base."""
    conductance = water_siemens + sum(layer.thickness / layer.resistivity for layer in earth.layers[:-1])
    return float(np.clip(conductance * earth.layers[-1].resistivity, 2 * length, 100 * length))


def _mesh(earth: Earth, line: Line, reach: float, refinement: float) -> Mesh:
    """Make a mesh with lines on the interfaces and on the blocks' sides, and on their tops where ground is level."""
    spacing = float(np.median(line.gaps))
    shortest = max(line.gaps.min(), spacing / _MOST_UNEVENNESS)
    # Under a thin top layer the field changes over that layer's thickness, not over the spacing.
    needed = np.clip(3 * shortest / earth.layers[0].thickness, _PARTS_A_GAP, _MOST_PARTS_A_GAP)
    size = shortest / (2 * max(1, round(refinement * needed / 2)))
    inner = divide_evenly(line, size)
    left, right = (growing(first, 1 + 0.2 / refinement, reach, 1.04) for first in np.diff(inner)[[0, -1]])
    x = np.concatenate([inner[0] - left[::-1], inner, inner[-1] + right])
    x = with_lines(x, np.array([side for block in earth.blocks for side in block.x]), fixed=line.x)

    levels = list(earth.interface_depths)
    for block in earth.blocks:
        top = line.height(_across(block, line.x[0], line.x[-1]))
        # Under a slope the block's top and bottom cross the rows, which must be thin wherever they do.
        rows = int(min(np.ceil(2 * np.ptp(top) / size), _MOST_CROSSED_ROWS * refinement))
        levels += [height - level for level in block.z for height in np.linspace(top.min(), top.max(), rows + 1)]
    depth = np.append(0, growing(0.6 * min(size, line.gaps.min() / _PARTS_A_GAP), 1 + 0.12 / refinement, reach, 1.012))
    return Mesh.under(line, x, with_lines(depth, np.array(levels), fixed=depth[:1]))


def _sample(earth: Earth, mesh: Mesh) -> tuple[Floats, Floats]:
    """Return resistivity and chargeability at several depths within each element."""
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    x, top = ((edges[:-1] + edges[1:])[:, None, None] / 2 for edges in (mesh.x, mesh.top))
    depth = mesh.depth[:-1, None] + np.diff(mesh.depth)[:, None] * shares
    return earth.sample(*np.broadcast_arrays(x, top - depth, depth))


def _solve(solver: Solver, samples: Floats) -> Floats:
    """Under a slope a block's top cuts through elements, which then conduct in parallel along it, in series across."""
    return solver.solve((1 / samples).mean(axis=-1), vertical=1 / samples.mean(axis=-1)).apparent

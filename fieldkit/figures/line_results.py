"""The pictures that speak of a whole line of stations, and of the annealing under them."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from fieldkit.figures.pseudosections import draw_fitted, draw_pseudosections
from fieldkit.figures.stitched import draw_stitched
from fieldkit.layered.annealing_settings import AnnealingLog
from fieldkit.layered.model import Soundings
from fieldkit.stations.focused_curves import fitted_values
from fieldkit.stations.stitching import stitch

_STAGES = ("Resistivity and thickness", "Chargeability")
_LEAST_COST_SHOWN = 1e-3


def line_pictures(soundings: Soundings) -> Iterator[tuple[str, Figure]]:
    """Yield each picture that this result has, under the name of its file."""
    values = soundings.focused
    if section := stitch(soundings.fits):
        yield "section.png", draw_stitched(section, values.name if values else "")
    if values and len(values.stations) > 1:
        yield "pseudosections.png", draw_pseudosections(values)
        if section:
            yield "fitted.png", draw_fitted(values, *fitted_values(values, soundings.fits))
    if logs := [fit.annealing for fit in soundings.fits if fit.annealing]:
        yield "costs.png", draw_costs(logs)


def draw_costs(logs: Sequence[AnnealingLog]) -> Figure:
    """Draw the cost of every accepted trial, with a line for each station and a dot where it ended."""
    count = max(len(log.stages) for log in logs)
    figure = Figure(figsize=(5.5 * count, 4), layout="constrained")
    for stage, axes in enumerate(figure.subplots(1, count, squeeze=False)[0]):
        for history in (log.stages[stage] for log in logs if stage < len(log.stages)):
            costs = np.maximum(history.costs, _LEAST_COST_SHOWN)
            style = {"color": "#0b63a8", "alpha": max(0.25, 1 / len(logs)), "linewidth": 0.9, "markersize": 4}
            axes.plot(history.trials, costs, "-o", markevery=[-1], drawstyle="steps-post", **style)
        is_annealed = stage == 0 or logs[0].settings.published
        axes.set(xlabel="Trial" if is_annealed else "", ylabel="Cost (%)", yscale="log")
        if is_annealed:
            axes.set_xscale("symlog", linthresh=1, linscale=0.3)
            axes.set_xlim(left=0)
        else:
            axes.set_xlim(-0.2, 1.2)
            axes.set_xticks([0, 1], ["Start", "Least squares"])
        axes.set_title(_STAGES[stage], loc="left")
        axes.grid(color="#e4e4e4", linewidth=0.6)
    return figure

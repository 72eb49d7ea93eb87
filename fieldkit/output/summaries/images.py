"""What a section or a 3D image shows, and how well it fits. The rows leave out the verdict, which is a paragraph."""

from typing import Any

import numpy as np

from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.labels import span, tr
from fieldkit.wording import rounded

_SHARED = ("readings_used", "iterations", "chi2", "rms_percent", "fitted", "fit", "verdict", "smoothing", "seconds")


def image_summary(image: Section | Volume) -> tuple[dict[str, Any], list[tuple[str, object]]]:
    """Return the JSON values and the table rows that describe an image."""
    is_one_step, depth = image.method != "fem", float(np.max(image.investigation_depth))
    values = {
        name: getattr(image, name)
        for name in (*_SHARED, "method", "chargeability_chi2", "phase_chi2", "ip_fitted", "warnings")
    }
    values["down_weighted"] = image.response.abmn[image.response.down_weighted].tolist()
    values |= {"details": image.details, "left_out_electrodes": image.left_out_electrodes}
    values |= {"investigation_depth": depth, "noise_percent": image.noise_percent, "crs": image.crs or None}
    if isinstance(image, Volume):
        values |= {"true_chi2": image.true_chi2, "cells": image.resistivity.size, "slices": image.slices}
        label, work = tr("3D image"), tr("{count:# cell|# cells}", count=image.resistivity.size)
    else:
        values |= {"true_chi2": image.true_chi2, "terrain_error": image.terrain_error} if is_one_step else {}
        values["line_electrodes"] = image.line_electrodes
        label, work = tr("Iterations"), str(image.iterations)
    rows: list[tuple[str, object]] = [
        (tr("Readings used"), f"{image.readings_used:,}"),
        (label, tr("{work}, in {seconds:rounded2} s", work=work, seconds=image.seconds)),
        (tr("Smoothing"), rounded(image.smoothing)),
        ("χ²", tr("{chi2:rounded} (low-contrast model)", chi2=image.chi2) if is_one_step else rounded(image.chi2)),
        (tr("RMS misfit"), f"{rounded(image.rms_percent)} %"),
        *([(tr("Noise in the data"), f"{rounded(image.noise_percent, 2)} %")] if image.noise_percent else []),
        (tr("Resistivity"), span(*image.resolved_range, "Ω·m")),
    ]
    if image.change is not None:
        change = 100 * (image.resolved(image.change) - 1)
        rows.append((tr("Change"), span(change.min(), change.max(), "%", 2)))
    if image.chargeability is not None:
        charge = 1000 * image.resolved(image.chargeability)
        rows.append((tr("Chargeability"), span(charge.min(), charge.max(), "mV/V")))
    if image.phase is not None:
        phase = 1000 * image.resolved(image.phase)
        rows.append((tr("Phase"), span(phase.min(), phase.max(), "mrad")))
    return values, [*rows, (tr("Resolved to"), tr("{depth:rounded2} m below the ground at most", depth=depth))]

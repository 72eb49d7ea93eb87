"""Results that are at hand, laid out on their site and written as the interactive page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fieldkit.errors import UsageError
from fieldkit.ert.section import Section
from fieldkit.formats.output_file import protect_inputs, replacing
from fieldkit.notices import Notice
from fieldkit.output.placed_truth import truth_notices
from fieldkit.output.view.exhibit import Exhibit, Viewable
from fieldkit.output.view.page import page
from fieldkit.style import Style
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.ves.model import Soundings
from fieldkit.workflows.site_layout import SiteEntry, laid_out
from fieldkit.workflows.styling import limits_of, sharing

WithSurvey: TypeAlias = tuple[Exhibit, Survey | None]


@dataclass(frozen=True)
class WrittenView:
    """What a page shows, and `warnings` of the project, of the results, and of what is left out."""

    exhibits: list[Exhibit]
    warnings: tuple[str, ...]


def view_results(results: Sequence[Viewable], path: Path, style: Style | None = None) -> WrittenView:
    """Write the page of results that are at hand, such as a series."""
    check_view_path(path, ())
    exhibits = [Exhibit(one, "") for one in results]
    style = sharing(style or Style(), [limits_of(one.ground) for one in exhibits])
    shown: list[WithSurvey] = []
    for exhibit in exhibits:
        name = "" if isinstance(exhibit.ground, Soundings) else exhibit.ground.name
        own = style.for_line(name) if len(results) > 1 else style
        shown.append((replace(exhibit, survey=name, style=own), None))
    with replacing(path) as scratch:
        return write_page(scratch, shown, style.title, [])


def check_view_path(path: Path, inputs: Sequence[Path]) -> None:
    protect_inputs(path, *inputs)
    if path.suffix.lower() not in (".html", ".htm"):
        raise UsageError(Notice("view.ending", path=path))


def write_page(scratch: Path, shown: list[WithSurvey], title: str, warnings: list[str]) -> WrittenView:
    exhibits = _named_apart(shown)
    surveys = {one.survey: survey or _stand_in(one) for one, (_, survey) in zip(exhibits, shown, strict=True)}
    truth = exhibits[0].style.truth
    site = laid_out([SiteEntry(name, survey) for name, survey in surveys.items() if survey], truth=truth)
    exhibits = [replace(one, placed=site.survey(one.survey)) for one in exhibits]
    scratch.write_text(page(exhibits, site, title, warnings), encoding="utf-8", newline="\n")
    about = [
        Notice("common.about", subject=one.title, message=said) if len(exhibits) > 1 else said
        for one in exhibits
        for said in (*one.cautions, *one.ground.warnings, *truth_notices(one.style.truth, one.ground))
    ]
    return WrittenView(exhibits, tuple(dict.fromkeys([*warnings, *about])))


def _named_apart(shown: list[WithSurvey]) -> list[Exhibit]:
    """Files and results at hand may share a name, which would give them one place."""
    owners: dict[str, object] = {}
    exhibits = []
    for number, (exhibit, survey) in enumerate(shown, 1):
        owner = exhibit if survey is None else None if survey.stored else survey
        is_first = owners.setdefault(exhibit.survey.casefold(), owner) is owner
        exhibits.append(exhibit if is_first else replace(exhibit, survey=f"{exhibit.survey} ({number})".strip()))
    return exhibits


def _stand_in(exhibit: Exhibit) -> Survey | None:
    """Return a survey that uses the electrodes of an image, since the site is laid out from surveys."""
    if isinstance(image := exhibit.ground, Soundings):
        return None
    if isinstance(image, Section):
        plan = np.outer(image.electrode_x, [1, 0]) if image.electrode_plan is None else image.electrode_plan
        positions = np.column_stack([plan, image.electrode_z])
    else:
        positions = image.electrodes
    abmn = (np.arange(len(positions))[:, None] + np.arange(4)) % len(positions) + 1
    return Survey(Electrodes.at(positions, crs=image.crs), Readings.of(abmn, 1.0), exhibit.survey)

"""What the page is told of a result, and what it says in words about it."""

from dataclasses import dataclass, field

from fieldkit.ert.section import Section
from fieldkit.ert.timelapse.series import TimeLapse
from fieldkit.ert.volume import Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.figures.cautions import image_words, layer_cautions
from fieldkit.output.maps.site import PlacedSurvey
from fieldkit.output.summaries.layers import fit_warnings, layers_verdict
from fieldkit.style import Style
from fieldkit.ves.model import Soundings

Viewable = Section | Volume | Soundings | TimeLapse
_USUAL_NAMES = (None, "section", "volume", "layers")


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A result, the names that it and its survey have in the project, and that survey's style and place."""

    result: Viewable
    survey: str
    name: str | None = None
    current: bool = True
    style: Style = field(default_factory=Style)
    placed: PlacedSurvey | None = None

    @property
    def ground(self) -> Section | Volume | Soundings:
        """The result, or the baseline of a series."""
        return self.result.baseline if isinstance(self.result, TimeLapse) else self.result

    @property
    def kind(self) -> str:
        kinds = {Section: "section", Volume: "volume", Soundings: "layers", TimeLapse: "timelapse"}
        return kinds[type(self.result)]

    @property
    def title(self) -> str:
        title = self.style.title or self.survey or tr("Result")
        if isinstance(self.result, TimeLapse):
            return title if self.style.title else tr("Time-lapse since {baseline}", baseline=title)
        return title if self.name in _USUAL_NAMES else f"{title}: {self.name}"

    @property
    def verdict(self) -> list[str]:
        """What its verdict says besides the cautions."""
        if isinstance(self.ground, Soundings):
            return [] if layer_cautions(self.ground.fits) else [layers_verdict(self.ground)]
        return image_words(self.ground)[0]

    @property
    def cautions(self) -> list[str]:
        """Why it may be false. These are shown wherever it is."""
        found = layer_cautions(self.ground.fits) if isinstance(self.ground, Soundings) else image_words(self.ground)[1]
        return [*[Notice("workflows.stale")] * (not self.current), *found]

    @property
    def details(self) -> list[str]:
        """All else that was found or assumed."""
        more = fit_warnings(self.ground) if isinstance(self.ground, Soundings) else self.ground.details
        found = dict.fromkeys([*more, *self.ground.warnings, *self.result.warnings])
        return [one for one in found if one not in self.cautions]

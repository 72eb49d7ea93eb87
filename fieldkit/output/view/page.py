"""The view as one HTML file. Cautions are plain HTML, so they show even where no script runs."""

from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fieldkit.ert.section import Section
from fieldkit.ert.timelapse.series import TimeLapse
from fieldkit.ert.volume import Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.maps.site import SiteMap
from fieldkit.output.view.cells import cells_data, shown_dates
from fieldkit.output.view.exhibit import Exhibit
from fieldkit.output.view.layers import soundings_data
from fieldkit.output.view.packing import MISSING, as_text, script_json
from fieldkit.output.view.scales import Palette
from fieldkit.output.view.scene import scene_of
from fieldkit.output.view.truth import legend
from fieldkit.output.view.words import button_words, page_words, script_words
from fieldkit.output.words import as_sentence
from fieldkit.ves.model import Soundings

_SCRIPTS = ("base", "colours", "ground", "panel", "series", "cards", "soundings", "scene", "main")


def page(exhibits: Sequence[Exhibit], site: SiteMap, title: str = "", warnings: Sequence[str] = ()) -> str:
    style = exhibits[0].style
    palette = Palette(style.shared_range)
    images = {one: cells_data(one, palette) for one in exhibits if not isinstance(one.result, Soundings)}
    items = [images.get(one) or soundings_data(one, palette, not images) for one in exhibits]
    for exhibit, item in zip(exhibits, items, strict=True):
        item |= {"title": exhibit.title, "isDoubted": bool(exhibit.cautions)}
    scene = scene_of(exhibits, items, site, palette)
    data = {
        "items": items,
        "scene": scene and scene.data,
        "scales": palette.values(),
        "look": {
            "fade": "clip" if style.clip else "fade",
            "exaggeration": style.exaggeration,
            "contours": style.contours,
            "levels": style.contour_levels or None,
        },
        "axes": ["x", "y"] if site.is_local else [tr("Easting"), tr("Northing")],
        "words": script_words(),
        "buttons": button_words(),
        "missing": MISSING,
    }
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else as_text(value),
        trim_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=title or exhibits[0].title,
        warnings=map(as_sentence, warnings),
        cards=[_card(exhibit, item) for exhibit, item in zip(exhibits, items, strict=True)],
        scene=scene and {**vars(scene), "units": legend(scene.data["logs"])},
        text=page_words(site.crs),
        data=Markup(script_json(data)),
        css=_own_file("page.css"),
        script=Markup("\n").join(_own_file(f"{name}.js") for name in _SCRIPTS),
        plotly=Markup((files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")),
    )


def _own_file(name: str) -> Markup:
    return Markup((files(__package__) / "templates" / name).read_text(encoding="utf-8"))


def _card(exhibit: Exhibit, item: dict[str, Any]) -> dict[str, Any]:
    cautions, has_caption = exhibit.cautions, exhibit.style.caption
    captions = [*exhibit.verdict, *_key(exhibit)]
    gaps = _gaps(exhibit.result) if isinstance(exhibit.result, TimeLapse) else ()
    logs = item.get("logs") or [log for station in item.get("stations", ()) for log in station["logs"]]
    return {
        "title": exhibit.title,
        "cautions": list(map(as_sentence, [*cautions, *gaps])),
        "captions": captions * has_caption,
        "details": list(map(as_sentence, exhibit.details)) * has_caption,
        "units": legend(logs),
    }


def _key(exhibit: Exhibit) -> Iterator[str]:
    if isinstance(image := exhibit.ground, Soundings):
        yield tr("Each sounding was inverted alone. A layer is faded if the readings do not resolve its resistivity.")
    elif isinstance(image, Section) and not image.has_holes:
        yield tr("Dots are electrodes. Ground below the dashed line is poorly resolved.")
    else:
        yield tr("Dots are electrodes. Ground that is faded or blank is poorly resolved.")
    if isinstance(image, Volume):
        yield tr("Click the slice to move the cuts there.")
    if isinstance(exhibit.result, TimeLapse):
        yield tr("All dates share one colour scale. A change fades to grey where it is within its uncertainty.")
        if any(date.corrected for date in exhibit.result.dates):
            yield tr("Corrected for temperature.")


def _gaps(series: TimeLapse) -> Iterator[str]:
    if failed := [date.name for date in series.dates if date.failure is not None]:
        yield Notice("view.dates-missing", dates=failed)
    if (shown := len(shown_dates(series))) < len(series.imaged):
        yield Notice("view.fewer-dates", shown=shown, dates=len(series.imaged))

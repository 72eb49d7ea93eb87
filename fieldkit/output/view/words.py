"""Every word of the page, but for those about one result."""

from datetime import datetime

from fieldkit import __version__, languages
from fieldkit.labels import tr


def page_words(crs: str) -> dict[str, str]:
    today = f"{datetime.now().astimezone():%Y-%m-%d}"
    return {
        "language": languages.current(),
        "results": tr("Results"),
        "scene": tr("3D"),
        "jump": tr("Go to a result"),
        "fade": tr("Poorly resolved ground"),
        "faded": tr("faded"),
        "clipped": tr("hidden"),
        "unfaded": tr("in full colour"),
        "exaggeration": tr("Vertical exaggeration"),
        "automatic": tr("auto"),
        "contours": tr("Contours"),
        "details": tr("Details"),
        "not_running": tr(
            "The pictures are loading. If they do not appear, save this file and open it in a recent Chrome, Edge, "
            "Firefox or Safari, with JavaScript on."
        ),
        "no_webgl": tr(
            "The 3D picture needs WebGL, which this browser lacks or has turned off. Turn on its hardware "
            "acceleration, or try another browser. All sections and slices under Results work without it."
        ),
        "hint": tr(
            "Point at a picture to read its values. Drag over it to zoom, and double-click to see all of it. Drag the "
            "handles of a colour bar to change its range."
        ),
        "scene_hint": tr("Drag to turn, scroll to zoom, and drag with the right button to move."),
        "system": tr("Map coordinates are in {crs}.", crs=crs) if crs else "",
        "written": tr(
            "Written on {date} with fieldkit {version}. It needs no network.", date=today, version=__version__
        ),
    }


def script_words() -> dict[str, str]:
    """The script fills in the names in braces."""
    return {
        "quantity": tr("Quantity"),
        "low": tr("Low end of the colour range"),
        "high": tr("High end of the colour range"),
        "reset": tr("Reset"),
        "range": tr("{low} to {high}", low="{low}", high="{high}"),
        "likelyRange": tr("Likely range (Ω·m)"),
        "distance": tr("Distance"),
        "depth": tr("Depth"),
        "elevation": tr("Elevation"),
        "water": tr("Water"),
        "unresolved": tr("Poorly resolved: do not rely on this value."),
        "withinUncertainty": tr("The change is within its uncertainty."),
        "layerUnknown": tr("The readings do not resolve this resistivity."),
        "distanceAxis": tr("Distance along the line (m)"),
        "elevationAxis": tr("Elevation (m)"),
        "depthAxis": tr("Depth (m)"),
        "fromEnd": tr("From {letter} (m)", letter="{letter}"),
        "cut": tr("Cut {letter}", letter="{letter}"),
        "sliceDepth": tr("Slice depth"),
        "trueScale": tr("True scale."),
        "exaggerated": tr("Vertical exaggeration ×{factor}.", factor="{factor}"),
        "notFaded": tr("Nothing is faded: some of these colours are not supported by the readings."),
        "date": tr("Date"),
        "play": tr("Play"),
        "pause": tr("Pause"),
        "clickForHistory": tr("Click a place in the picture to see its history."),
        "historyAt": tr("History at: {where}. The band is two standard deviations.", where="{where}"),
        "sounding": tr("Sounding"),
        "observed": tr("Observed"),
        "calculated": tr("Calculated"),
        "apparent": tr("Apparent resistivity (Ω·m)"),
    }


def button_words() -> dict[str, str]:
    """Plotly looks its own words up by their English."""
    return {
        "Zoom": tr("Zoom"),
        "Pan": tr("Pan"),
        "Reset axes": tr("Show all"),
        "Turntable rotation": tr("Turn"),
        "Reset camera to default": tr("Show all"),
    }

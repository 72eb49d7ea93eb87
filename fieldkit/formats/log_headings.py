"""The headings of a table of borehole logs, as people type them in English or Spanish."""

import re
from dataclasses import replace

from fieldkit.formats.decoding.headings import ColumnHeading, heading, plain
from fieldkit.formats.decoding.table import Header, guess_separator, possible_headers
from fieldkit.formats.decoding.text import InputFile

# For each column, its whole headings, the likeliest first. Those of `headings` for the same word count too.
_WHOLE = {
    "name": "borehole hole holeid bh bhid well boring drillhole locaid sondeo pozo perforacion calicata name id log "
    "location point sounding",
    "line": "line survey profile linea perfil",
    "kind": "kind type tipo",
    "easting": "easting x e",
    "northing": "northing y n",
    "latitude": "latitude",
    "longitude": "longitude",
    "distance": "distance horizontal along ch pk station",
    "offset": "offset desplazamiento desvio",
    "top": "top from start desde de techo tope inicio",
    "bottom": "bottom to base end hasta a muro fondo fin piso",
    "depth": "depth prof interval intervalo tramo",
    "thickness": "thickness espesor potencia",
    "label": "label lithology litologia lith litho unit unidad geology geologia material soil suelo formation "
    "formacion stratum strata estrato description descripcion desc text texto layer capa note nota",
    "elevation": "collar elevation z groundlevel gl surface boca brocal",
    "colour": "colour color",
    "water": "water wl swl gwl wt nf ne agua freatico",
    "waterelevation": "",
}
# A longer heading is told by its words, in this order: "Depth to water" is the water, and "Depth to base" a bottom.
_WORDS = {
    "water": "water groundwater watertable waterlevel swl gwl agua freatico estatico piezometrico nf",
    "other": "total final eoh diameter diametro date error accuracy",
    "elevation": "collar elevation boca brocal",
    "top": "top from desde techo tope superior inicial inicio",
    "bottom": "bottom base hasta muro fondo inferior to",
    "thickness": "thickness espesor",
    "offset": "offset",
    "easting": "easting x",
    "northing": "northing y",
    "distance": "distance",
    "colour": "colour color",
    "label": "lithology litologia lithological description descripcion geology unit unidad soil suelo rock material",
    "depth": "depth prof",
    "line": "line survey profile linea perfil",
    "name": "borehole hole bh well boring sondeo pozo sounding name",
}
_DOWN = {"top", "bottom", "depth", "thickness", "water", "waterelevation", "elevation"}
_ABOVE_DATUM = {"masl", "msnm", "maod", "mod", "mahd", "aod", "asl"}
_BELOW_GROUND = re.compile(r"(?<=m|t)(bgl|bgs|btoc|bns)$")


def log_header(file: InputFile) -> Header | None:
    """Find the header, and name each column that is of use after its part in a log."""
    best: tuple[int, Header] | None = None
    for header in possible_headers(file):
        if best and header.line > best[1].line + 3:
            break
        named = _named(header.headings)
        parts = {one.name for one in named if one.name}
        if len(parts) < 2 or not parts & _DOWN or (best and len(parts) <= best[0]):
            continue
        # The words of a title can look like headings that spaces part.
        below = [text for text in file.lines[header.line : header.line + 20] if text.strip()]
        if header.separator != " " or not below or guess_separator(below) == " ":
            best = len(parts), replace(header, headings=named)
    return best[1] if best else None


def _named(found: tuple[ColumnHeading, ...]) -> tuple[ColumnHeading, ...]:
    claims = sorted((*claim, column) for column, one in enumerate(found) if (claim := _claim(one)))
    parts: dict[str, int] = {}
    for _, part, column in claims:
        parts.setdefault(part, column)
    # Beside a name and no other words, "Type" is the type of soil. A lone N is a count of blows.
    if "label" not in parts and "kind" in parts:
        parts["label"] = parts.pop("kind")
    if "easting" not in parts or (
        "northing" in parts and (found[parts["easting"]].name, found[parts["northing"]].name) == ("x", "n")
    ):
        parts.pop("northing", None)
    names = {column: part for part, column in parts.items()}
    return tuple(
        ColumnHeading(one.text, names.get(column, ""), _unit(one.unit), names.get(column, ""))
        for column, one in enumerate(found)
    )


def _unit(stated: str) -> str:
    return "m" if stated in _ABOVE_DATUM else _BELOW_GROUND.sub("", stated)


def _claim(one: ColumnHeading) -> tuple[int, str] | None:
    """Return how far a heading is from the plainest name of a part, and that part."""
    written = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", one.text))
    words = {name for word in written for name in heading(word).names}
    claim = next(
        (
            (names.split().index(name), part)
            for name in one.names
            for part, names in _WHOLE.items()
            if name in names.split()
        ),
        None,
    ) or next(((100, part) for part, keys in _WORDS.items() if words & set(keys.split())), None)
    if claim is None or claim[1] == "other":
        return None
    # "Level" alone does not say that a water level is an elevation.
    is_height = words & _ABOVE_DATUM or any(
        plain(word) != "level" and "elevation" in heading(word).names for word in written
    )
    if claim[1] == "water" and is_height:
        return claim[0], "waterelevation"
    if claim[1] == "elevation" and words & {"base", "bottom", "muro", "techo"}:
        return None
    return claim

"""The Plan screen's fields, and the options of `fieldkit plan` that they stand for."""

from functools import partial
from typing import Any, cast

from fieldkit.errors import InputError
from fieldkit.formats.profiles import profile_names
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.planning.arrays import TWO_LINE
from fieldkit.planning.collinear import COLLINEAR
from fieldkit.planning.holes import CROSS_HOLE, usual_arrays
from fieldkit.planning.plan import Rule
from fieldkit.planning.request import Array
from fieldkit.tui.files import existing_file
from fieldkit.tui.widgets.form import Choice, Choices, Field, Form, Number, Switch
from fieldkit.workflows.plan_options import PlanOptions

_FILE, _ROWS, _BY_HAND = marked("coordinate file"), marked("sequence file"), marked("sounding by hand")
_LAYOUTS = {
    marked("line"): marked("For a section; it can roll along"),
    marked("grid"): marked("Parallel lines, for depth slices"),
    marked("rectangle"): marked("Around a building, for depth slices under it"),
    marked("square"): marked("A rectangle with equal sides"),
    marked("ell"): marked("Along two sides of a building"),
    marked("ring"): marked("A circle around something, for depth slices"),
    marked("holes"): marked("Boreholes in a row, with or without a surface line"),
    _FILE: marked("Positions from a table"),
    _ROWS: marked("Rows of A B M N that you already have"),
    _BY_HAND: marked("Four electrodes, moved outwards"),
}
_LOOPS = ("rectangle", "square", "ring")
_TWO_SIDED = ("rectangle", "ell")
_COLLINEAR = [array.value for array in COLLINEAR]
_TWO_LINES = [array.value for array in TWO_LINE]
_CROSS_HOLE = [array.value for array in CROSS_HOLE]
_ROUND_A_BUILDING = ["ring", *_COLLINEAR, "corner", "diagonal", *_TWO_LINES, "custom"]
_ARRAYS = {
    "line": [*_COLLINEAR, "custom"],
    "grid": [*_COLLINEAR, *_TWO_LINES, "custom"],
    "rectangle": _ROUND_A_BUILDING,
    "square": _ROUND_A_BUILDING,
    "ell": [*_COLLINEAR, "corner", "custom"],
    "ring": ["ring", *_COLLINEAR, "custom"],
    "holes": [*_CROSS_HOLE, *_COLLINEAR, "custom"],
    _FILE: [array.value for array in Array],
}
# The arrays that each of these fields bears on.
_OWN_FIELDS = {
    "lines": [*_TWO_LINES, "am-bn", "ab-mn"],
    "facing": _TWO_LINES,
    "mirror": ["pole-dipole", "equatorial"],
    "corners": ["corner"],
    "diagonals": ["diagonal"],
    "centre": ["sounding", "focused"],
    "example": ["custom"],
    "ranges": ["custom"],
}
_PROFILES_OWN = marked("profile's")
_ARRAYS_OWN = marked("array's own")
_OPTIMISE_HINT = marked("Instead of arrays, fill this console time with the readings that resolve most")
_MAX_K_HINT = marked("Leaves out weak readings. Between boreholes the default is 5,000 spacings")
_SIDE_HINT = marked("The electrodes along this side, corners included")
_ARRAY_FIELDS = ("array", "levels", "dipoles", "staged", "max_k", "without")


def plan_form() -> Form:
    count: dict[str, Any] = {"least": 1, "most": 10_000, "whole": True}
    optional = partial(Number, value=None, optional=True)
    form = Form(
        [
            Choice(
                "shape",
                tr("Layout"),
                "line",
                tr("How the electrodes are placed"),
                options=list(_LAYOUTS),
                meanings=_LAYOUTS,
                own_words=True,
            ),
            Field("file", tr("File"), None, tr("The file of coordinates, or of A B M N rows"), parse=existing_file),
            Number(
                "reach",
                tr("Max AB/2, m"),
                100,
                tr("Half the largest distance between the current electrodes"),
                least=1,
                step=10,
            ),
            Number(
                "count",
                tr("Electrodes"),
                48,
                tr("In all; on one line of a grid; on the cable, if it rolls along"),
                **count,
            ),
            Number("first_side", tr("First side"), 14, tr(_SIDE_HINT), least=2, most=10_000, whole=True),
            Number("second_side", tr("Second side"), 8, tr(_SIDE_HINT), least=2, most=10_000, whole=True),
            Number("grid_lines", tr("Lines"), 4, tr("The lines of the grid"), **count),
            Number("hole_count", tr("Holes"), 2, tr("Boreholes in a row"), **count),
            Number("per_hole", tr("In each"), 16, tr("The electrodes of one hole, numbered downwards"), **count),
            Number("surface", tr("On surface"), 0, tr("A line centred over the holes"), most=10_000, whole=True),
            Number("spacing", tr("Spacing, m"), 1, tr("Between neighbouring electrodes"), least=0.001, step=0.5),
            optional("line_spacing", tr("Line gap, m"), help=tr("Between lines"), blank=tr("spacing"), least=0.001),
            optional(
                "hole_spacing", tr("Hole gap, m"), help=tr("Between holes"), blank=tr("half a string"), least=0.001
            ),
            optional("top", tr("Top, m"), help=tr("The first electrode's depth"), blank=tr("spacing"), least=0.05),
            optional("optimise", tr("Optimise, min"), help=tr(_OPTIMISE_HINT), blank=tr("off"), least=0.1, most=1440),
            Field(
                "region", tr("Region, m"), "", tr("Along the line, as in 20-40, or with depths: 20-40,2-8"), tr("whole")
            ),
            Choices(
                "array",
                tr("Arrays"),
                ("dipole-dipole",),
                tr("Several can share one plan"),
                options=_ARRAYS["line"],
                own_words=True,
            ),
            optional(
                "levels",
                tr("Levels"),
                help=tr("The largest n; more levels reach deeper"),
                blank=tr(_ARRAYS_OWN),
                **count,
            ),
            Field("dipoles", tr("Dipoles"), "", tr("Lengths in electrode steps, such as 1,2,3"), tr(_ARRAYS_OWN)),
            Switch("staged", tr("Staged"), False, tr("Make the dipoles longer after each series of levels")),
            Field("lines", tr("Line pairs"), "", tr("Lines, sides or holes to pair, such as 1,3"), tr(_ARRAYS_OWN)),
            Field("facing", tr("Facing"), "", tr("Two rows of electrodes, such as 1-12,24-13"), tr("as found")),
            Switch("mirror", tr("Mirror"), False, tr("Add the mirror image of the array")),
            Number("corners", tr("Corners"), 4, tr("How many corners to use"), least=1, most=4, whole=True),
            Choice(
                "diagonals",
                tr("Diagonals"),
                "1",
                tr("The diagonals that the dipoles follow"),
                options=["1", "2", "1,2"],
            ),
            optional(
                "centre", tr("Centre"), help=tr("The electrode over the sounding"), blank=tr(_ARRAYS_OWN), **count
            ),
            Field("example", tr("Examples"), "", tr("Rows of A,B,M,N to continue, such as 1,2,3,4; 2,3,4,5; 1,2,4,5")),
            Field("ranges", tr("Ranges"), "", tr("Where A, B, M and N stay, such as 1-12,1-12,13-24,13-24")),
            optional("max_k", tr("Max K, m"), help=tr(_MAX_K_HINT), blank=tr("no limit"), least=1, step=500),
            Field("without", tr("Without"), "", tr("Electrodes that cannot be used, such as 17,30-34")),
            Number(
                "reciprocals",
                tr("Reciprocal %"),
                10,
                tr("The percentage measured again as reciprocals, to find the errors"),
                most=100,
                step=10,
            ),
            Choice("console", tr("Console"), "generic", tr("Its channels, rule and timing"), options=profile_names()),
            optional("channels", tr("Channels"), help=tr("Dipoles read at once"), blank=tr(_PROFILES_OWN), **count),
            Choice(
                "rule",
                tr("Rule"),
                _PROFILES_OWN,
                tr("Which dipoles share an injection"),
                options=[_PROFILES_OWN, *Rule],
                own_words=True,
            ),
            Switch("flip", tr("Flip"), False, tr("Take a reading as its reciprocal where that saves injections")),
            Number("rolls", tr("Rolls"), 0, tr("How many times the cable moves along"), most=1000, whole=True),
            Number("roll", tr("Roll by"), 12, tr("How many electrodes each roll advances"), **count),
            Field("cables", tr("Cables"), "", tr("Cables by take-outs on each, such as 2x24"), tr("from the roll")),
            optional(
                "console_after",
                tr("Console after"),
                help=tr("How many cables lie before the console"),
                blank=tr("half"),
                most=1000,
                whole=True,
            ),
        ]
    )
    hide_idle_fields(form)
    return form


def suit_arrays(form: Form) -> None:
    """Offer the arrays that a new layout can carry. A loop starts with the only one that sees its middle."""
    if arrays := _ARRAYS.get(form["shape"]):
        form.set_options_of("array", arrays)
        kept = () if form["shape"] in _LOOPS else tuple(name for name in form["array"] if name in arrays)
        form.set_values(array=kept or (arrays[0],))


def suit_holes(form: Form) -> None:
    """Choose the arrays that so many holes and surface electrodes usually get."""
    if form["shape"] == "holes":
        form.set_values(array=tuple(array.value for array in usual_arrays(form["hole_count"], form["surface"])))


def blind_spot(options: PlanOptions) -> str:
    if (options.rectangle or options.square or options.ring) and "ring" not in cast("tuple[str, ...]", options.array):
        return Notice("tui.only-ring")
    return ""


def hide_idle_fields(form: Form) -> None:
    shape = form["shape"]
    optimised = shape in ("line", _FILE) and form["optimise"] is not None
    shown = {
        "optimise": shape in ("line", _FILE),
        "region": optimised,
        "flip": not optimised,
        "file": shape in (_FILE, _ROWS),
        "reach": shape == _BY_HAND,
        "count": shape not in ("holes", *_TWO_SIDED, _FILE, _ROWS, _BY_HAND),
        **dict.fromkeys(("first_side", "second_side"), shape in _TWO_SIDED),
        "spacing": shape != _FILE,
        "rolls": shape == "line",
        **dict.fromkeys(("roll", "cables", "console_after"), shape == "line" and form["rolls"] > 0),
        **dict.fromkeys(("hole_count", "per_hole", "surface", "hole_spacing", "top"), shape == "holes"),
        **dict.fromkeys(("grid_lines", "line_spacing"), shape == "grid"),
        **dict.fromkeys(_ARRAY_FIELDS[:4], shape not in (_ROWS, _BY_HAND) and not optimised),
        **dict.fromkeys(_ARRAY_FIELDS[4:], shape != _BY_HAND),
    }
    shown |= {name: shown["array"] and not set(form["array"]).isdisjoint(of) for name, of in _OWN_FIELDS.items()}
    shown["facing"] &= shape == _FILE
    shown["corners"] &= shape != "ell"
    if set(form["array"]) <= {"ring", "corner", "diagonal"}:
        shown |= dict.fromkeys(_ARRAY_FIELDS[1:4], False)
    form.hide_only(*(name for name, is_shown in shown.items() if not is_shown))


def plan_options(form: Form) -> PlanOptions:
    values = form.shown_values()
    shape, count = values.pop("shape"), values.pop("count", None)
    if shape in (_FILE, _ROWS):
        if (path := values.pop("file")) is None:
            raise InputError(Notice("tui.name-coordinate-file" if shape == _FILE else "tui.name-sequence-file"))
        values["layout" if shape == _FILE else "rows"] = path
    elif shape == "grid":
        values["grid"] = f"{values.pop('grid_lines')}x{count}"
    elif shape in _TWO_SIDED:
        values[shape] = values.pop("first_side"), values.pop("second_side")
    elif shape == "holes":
        values["holes"] = values.pop("hole_count"), values.pop("per_hole")
    elif shape != _BY_HAND:
        values[shape] = count
    if "example" in values:
        values["example"] = tuple(filter(str.strip, values["example"].split(";")))
    if values["rule"] == _PROFILES_OWN:
        del values["rule"]
    return PlanOptions(**values)

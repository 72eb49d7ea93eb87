"""Everything that programs may rely on, as lines of text that can be compared between releases."""

import contextlib
import csv
import inspect
import io
import json
from importlib.metadata import entry_points
from pathlib import Path

import fieldkit
import fieldkit.console
from fieldkit import languages
from fieldkit.cli import app
from fieldkit.workflows.scripting.surveys import Corrections
from fieldkit_sim import cli as simulator

# The methods that docs/python.md lists. Every method of the console interface is public.
METHODS = {
    "Project": "open close survey_names survey plan add_plan add_survey reject restore undo_rejection save_as "
    "results store_result load_result remove_result",
    "Electrodes": "line at table",
    "Readings": "of table",
    "Earth": "layered",
    "Notice": "part parts",
    **dict.fromkeys(("Survey", "Plan", "Section", "Volume", "FocusedValues", "ContactCheck"), "table"),
    # Results are read, never built, so their fields may grow.
    **dict.fromkeys(("Batch", "Counts", "JointResult", "LayeredFit", "Layers", "Interpretation", "PlanSummary"), ""),
    **dict.fromkeys(("Quality", "Soundings", "StoredResult", "Study", "SurveyDecays"), ""),
    **dict.fromkeys(("Alert", "MonitoredDate", "MonitorStatus", "SiteMap"), ""),
    **dict.fromkeys(("DepthProfile", "Difference"), "table"),
    "TimeLapse": "change history",
    "Monitor": "__init__ run request_stop",
    "Curve": "schlumberger",
    "ConsoleUrl": "allow_only option",
    "Console": "connect configure lay_out check_contacts measure stop close",
    "Operator": "tell confirm ask",
}
# The fields of every other class are recorded as its arguments.
UNBUILT = {f"fieldkit.{name}" for name in METHODS.keys() - {"Survey", "Earth"}} | {"fieldkit.console.ConsoleUrl"}
MODEL = "[[layers]]\nrho0 = 100\nm = 0.1\ntau = 0.3\nc = 0.5\n"
SOUNDING = "AB/2,MN/2,rhoa\n1.5,0.5,98\n2,0.5,96\n3,0.5,88\n5,0.5,67\n7,0.5,51\n10,0.5,41\n15,0.5,35\n"
LOG = "name,x,top,bottom,label\nBH1,14,0,1,Soil\nBH1,14,1,3,Clay\n"
SIMULATOR = "--console sim://ridge?speed=max&bad=5"
DAY = (
    "plan --square 12 --array ring --into site.fieldkit --survey square",
    "acquire site.fieldkit --console sim://ridge?speed=max",
    "invert site.fieldkit --method linear -o volume",
    "import sounding.csv --into site.fieldkit --survey sounding",
    "sounding site.fieldkit --layers 2 -o layers",
    "plan --line 8 --levels 3 --reciprocals 0 --into site.fieldkit --survey clay",
    "acquire site.fieldkit --console sim://?model=model.toml&speed=max --ip",
    "joint site.fieldkit",
    "joint site.fieldkit --reading 1 --fix c=0.5",
    "plan --line 12 --levels 4 --reciprocals 100 -o plan.csv --into site.fieldkit --survey line",
    f"contacts site.fieldkit {SIMULATOR}",
    f"acquire site.fieldkit {SIMULATOR} --ip",
    f"acquire site.fieldkit {SIMULATOR} --adaptive 1",
    "correct site.fieldkit --shift 10",
    "qc site.fieldkit --max-reciprocal-error 2",
    "info site.fieldkit",
    "invert site.fieldkit -o section",
    "focus site.fieldkit -o focus.csv",
    "export site.fieldkit -o export.csv",
    "forward site.fieldkit --model model.toml -o forward.csv",
    "batch export.csv --jobs 1",
    "report site.fieldkit -o report.html --survey sounding",
    "consoles",
    "style site.fieldkit --range 10 1000 --log log.csv",
    "invert site.fieldkit --smooth --name smooth",
    "depths site.fieldkit --at BH1 --contour 100 -o depths",
    "compare site.fieldkit --result section --with-result smooth -o compare",
    "results site.fieldkit",
    "view site.fieldkit --result smooth -o view.html",
    "plan --cables 2x6 --rolls 1 --levels 2 --into site.fieldkit --survey rolled",
    "plan --line 10 --levels 3 --into site.fieldkit --survey watched",
    "monitor site.fieldkit --console sim://ridge?speed=max&plume=1d --every 12h --count 2 --unattended --zone 3,6,0,2",
    "timelapse site.fieldkit --zone 3,6,0,2 -o series",
    "import export.csv --topography places.csv --crs EPSG:32614 --into site.fieldkit --survey placed",
    "invert site.fieldkit -o placed",
    "map site.fieldkit --survey placed -o map.geojson",
)
# Their keys are data, such as electrode numbers and reasons.
_OPEN_ENDED = {"reasons", "rejected_readings", "electrode_faults", "contacts_ohm", "descriptions", "faults"}
_OPEN_ENDED |= {"values", "remedy", "settings"}


def python_names():
    for module in (fieldkit, fieldkit.console):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if inspect.isfunction(thing) or (hasattr(thing, "__dataclass_fields__") and path not in UNBUILT):
                yield from _arguments(path, thing)
            for method in METHODS.get(name, "").split():
                yield from _arguments(f"{path}.{method}", getattr(thing, method))
    yield f"a driver must define: {' '.join(sorted(fieldkit.console.Console.__abstractmethods__))}"


def _arguments(path, function):
    parameters = list(inspect.signature(function).parameters.values())
    if parameters and parameters[-1].annotation == "Unpack[Corrections]":
        parameters[-1:] = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for name in Corrections.__annotations__
        ]
    required = [one.name for one in parameters if one.default is one.empty and one.kind is not one.VAR_POSITIONAL]
    yield f"{path} requires: {' '.join(required)}".rstrip()
    for place, one in enumerate(parameters):
        yield f"{path} takes {one.name}" + ("" if one.kind is one.KEYWORD_ONLY else f" in place {place}")


def options():
    for program, names in ((app, app.COMMANDS), (simulator, simulator.PROTOCOLS)):
        built = program.build_app()
        for command in names:
            for argument in built[command].assemble_argument_collection():
                if not argument.children:
                    yield from (f"{built.name[0]} {command} {name}" for name in argument.names if name[0] == "-")
    yield from (f"fieldkit --language {language}" for language in languages.available())
    yield from (f"{entry.name}://" for entry in entry_points(group="fieldkit.consoles") if "fieldkit" in entry.module)


def outputs():
    """Work through a small day in the current folder, and yield its JSON keys and CSV columns."""
    Path("model.toml").write_text(MODEL)
    places = "".join(f"{500_000 + 0.6 * n},{2_200_000 + 0.8 * n},100\n" for n in range(12))
    inputs = {"sounding.csv": SOUNDING, "log.csv": LOG, "places.csv": f"easting,northing,elevation\n{places}"}
    for name, text in inputs.items():
        Path(name).write_text(text)
    for line in DAY:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            status = app.run([*line.split(), "--json"])
        if status == 130:  # A run turns a signal into this status, but the signal was meant for the tests.
            raise KeyboardInterrupt
        assert status == 0, line
        yield from (f"{line.split()[0]} --json: {key}" for key in _keys(json.loads(printed.getvalue())))
    for table in set(Path().rglob("*.csv")) - set(map(Path, inputs)):
        with table.open(encoding="utf-8-sig") as file:
            yield from (f"{table.as_posix()}: {column}" for column in next(csv.reader(file)))


def _keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}{key}"
            if key not in _OPEN_ENDED:
                yield from _keys(item, f"{path}{key}.")

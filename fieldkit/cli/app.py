"""The table of commands, what is done to their arguments, and how their failures become exit statuses."""

import atexit
import gc
import glob
import inspect
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import fields, is_dataclass
from pathlib import Path

from cyclopts import App, CycloptsError, Parameter

from fieldkit import __version__, languages
from fieldkit.cli.output import one_command, say
from fieldkit.errors import FieldkitError, FileError, UsageError
from fieldkit.notices import Notice
from fieldkit.ranges import check_option

# name: (module:function, summary). The summary lives here so that --help imports no command.
COMMANDS = {
    "open": ("interface:open_", "Open the terminal interface on a project or on data files."),
    "demo": ("interface:demo", "Run the whole loop on a simulated hillside."),
    "plan": ("plan:plan", "Design a sequence and pack it into injections."),
    "consoles": ("acquire:consoles", "List drivers, console profiles and serial ports."),
    "contacts": ("acquire:contacts", "Check the contact resistance of each electrode."),
    "acquire": ("acquire:acquire", "Measure what the plan still lacks."),
    "monitor": ("monitor:monitor", "Measure the plan on a schedule, and keep a status page."),
    "import": ("surveys:import_", "Store data files in a project as a survey."),
    "correct": ("surveys:correct", "Record corrections or topography in a stored survey, or undo one."),
    "info": ("surveys:info", "Say what a source holds."),
    "qc": ("qc:qc", "Check readings against their reciprocals and the rejection rules."),
    "export": ("surveys:export", "Write the readings in another format."),
    "forward": ("invert:forward", "Compute the readings that a model would give."),
    "invert": ("invert:invert", "Turn readings into a section."),
    "batch": ("batch:batch", "Invert a folder of files, or every survey of a project."),
    "timelapse": ("timelapse:timelapse", "Image the change through a series of dates."),
    "focus": ("sounding:focus", "Combine dipole-dipole readings into focused-source values."),
    "sounding": ("sounding:sounding", "Find the layers under a sounding, or under stations of a line."),
    "joint": ("joint:joint", "Find Cole-Cole layers from SIP, time-domain IP and TEM."),
    "style": ("style:style", "Show or change how the figures of a project look."),
    "results": ("results:results", "List, reopen or remove the results that a project keeps."),
    "depths": ("depths:depths", "Give resistivity against depth at a place, or the depth of a contour."),
    "compare": ("depths:compare", "Show two results on one scale, and their difference."),
    "map": ("mapping:map_", "Put the site on a map: a plan, GeoJSON, KMZ or georeferenced slices."),
    "view": ("view:view", "Write one interactive page of sections, a 3D fence and slices."),
    "report": ("results:report", "Write the day's report as one HTML file."),
}


def build_app() -> App:
    app = App(
        name="fieldkit",
        help="Plan, acquire, check and invert geoelectric surveys. With no command, open the terminal interface.\n\n"
        f"Every command takes --language, one of: {', '.join(languages.available())}.",
        version=__version__,
        default_parameter=Parameter(negative=()),
    )
    for order, (name, (target, summary)) in enumerate(COMMANDS.items()):
        app.command(f"fieldkit.cli.{target}", name=name, help=summary, sort_key=order)
    return app


@one_command()
def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status: 0 done, 1 the input or the console failed, 2 wrong usage."""
    with ExitStack() as stack:
        return _run(arguments, stack)


def _run(arguments: Sequence[str], stack: ExitStack) -> int:
    try:
        language, arguments = take_language(arguments)
        if language:
            stack.enter_context(languages.speaking(language))
        function, bound, _ = build_app().parse_args(list(arguments) or ["open"], exit_on_error=False, print_error=False)
        _check_numbers(bound.arguments)
        _expand_wildcards(bound)
        if tables := list(_side_inputs(bound.arguments)):
            from fieldkit.formats.output_file import sparing

            stack.enter_context(sparing(*tables))
        return function(*bound.args, **bound.kwargs) or 0
    except (CycloptsError, UsageError) as error:
        command = f"{arguments[0]} " if arguments and arguments[0] in COMMANDS else ""
        say(Notice("cli.wrong-usage", cause=error, command=command))
        return 2
    except FieldkitError as error:
        say(Notice("cli.failure", cause=error))
        return 1
    except BrokenPipeError:
        # The reader left early, as `head` does. Keep Python from complaining again as it shuts down.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        cause = error.strerror or str(error)
        say(Notice("cli.failure", cause=FileError(error.filename, cause) if error.filename else cause))
        return 1
    except MemoryError:
        say(Notice("cli.failure", cause=Notice("cli.out-of-memory")))
        return 1
    except KeyboardInterrupt:
        say(Notice("cli.failure", cause=Notice("cli.interrupted")))
        return 130


def take_language(arguments: Sequence[str]) -> tuple[str | None, list[str]]:
    """Return the language that is asked for, before or after any command, and the other arguments."""
    name, others, words = os.environ.get(languages.VARIABLE) or None, list[str](), iter(arguments)
    for word in words:
        flag, joined, value = word.partition("=")
        if flag == "--language":
            name = value if joined else next(words, "")
        else:
            others += [word, *(words if word == "--" else ())]
    if name is not None and not languages.named(name):
        raise UsageError(Notice("cli.unknown-language", name=name, known=languages.available()))
    return name, others


def main() -> None:
    # Before NumPy loads: idle BLAS threads spin as they start, and fieldkit's matrices are too small to share.
    for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Searching the objects that imports make for cycles, as they load and again at exit, slows a short command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows gives a pipe or a file its code page, which has no Ω or χ.
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="replace")
    sys.exit(run(sys.argv[1:]))


def _check_numbers(values: Mapping[str, object]) -> None:
    for name, value in values.items():
        if is_dataclass(value):
            _check_numbers({field.name: getattr(value, field.name) for field in fields(value)})
        else:
            check_option(name, value)


def _side_inputs(values: Mapping[str, object]) -> Iterator[Path]:
    """Yield the files that are read before the work, whose paths its writers are never given."""
    for name, value in values.items():
        if is_dataclass(value):
            yield from _side_inputs(vars(value))
        elif name in ("log", "known") and isinstance(value, Path):
            yield value


def _expand_wildcards(bound: inspect.BoundArguments) -> None:
    """Windows' shells leave * and ? to the program. Only a command's sources expand, so never an output or a URL."""
    for name, value in bound.arguments.items():
        kind = bound.signature.parameters[name].kind
        if kind is inspect.Parameter.VAR_POSITIONAL:
            bound.arguments[name] = tuple(
                match for item in value for match in (_matches(item) if isinstance(item, Path) else [item])
            )
        elif kind is inspect.Parameter.POSITIONAL_ONLY and isinstance(value, Path):
            bound.arguments[name], *others = matches = _matches(value)
            if others:
                raise UsageError(Notice("cli.many-matches", pattern=value, matches=matches))


def _matches(path: Path) -> list[Path]:
    text = str(path)
    if not {"*", "?"} & set(text.removeprefix(path.drive)) or os.path.lexists(path):
        return [path]
    # Square brackets are ordinary characters on Windows. Path.glob would take in hidden files, as no shell does.
    found = sorted(map(Path, glob.glob(text.replace("[", "[[]"))))  # noqa: PTH207
    if not found and sys.platform == "win32":
        raise FileError(path, Notice("cli.no-match"))
    return found or [path]

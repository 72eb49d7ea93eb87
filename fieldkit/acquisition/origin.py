"""Keeping simulated and real readings out of one survey."""

import re
from enum import StrEnum

from fieldkit.console import Capabilities, ConsoleUrl
from fieldkit.errors import ConsoleError
from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.survey.survey import Survey

# A loopback address, or a pseudo-terminal on Linux or macOS.
_THIS_COMPUTER = re.compile(r"(.*@)?(localhost|127(\.\d+){3}|\[::1\])(:\d+)?/?|/dev/(pts/|ttys)\d+")


class Origin(StrEnum):
    """No maker's protocol lets a simulator say what it is, and a real console can be reached through a tunnel."""

    SIMULATED = marked("the simulator")
    REAL = marked("a real console")
    LOCAL = marked("a console served by this computer, which may be a simulator")


_CODES = {
    Origin.SIMULATED: "acquire.from-simulator",
    Origin.REAL: "acquire.from-real-console",
    Origin.LOCAL: "acquire.from-this-computer",
}


def origin_of(console: Capabilities, url: str) -> Origin:
    if console.simulated:
        return Origin.SIMULATED
    return Origin.LOCAL if url and _THIS_COMPUTER.fullmatch(ConsoleUrl.parse(url).target) else Origin.REAL


def origins(survey: Survey) -> list[Origin]:
    """List what has stored readings, contacts or heights in a survey."""
    return [origin for origin in Origin if origin in survey.metadata.get("origin", "")]


def check_mix(survey: Survey, origin: Origin) -> str:
    """Refuse a sure mix of simulated and real data. Return a warning of a possible one, or else nothing."""
    known = origins(survey)
    if not known or origin in known:
        return ""
    if origin is Origin.SIMULATED and Origin.REAL in known:
        raise ConsoleError(Notice("acquire.holds-real", survey=survey.name))
    if origin is Origin.REAL and Origin.SIMULATED in known:
        raise ConsoleError(Notice("acquire.holds-simulated", survey=survey.name))
    return Notice(
        "acquire.maybe-mixed", survey=survey.name, earlier=Notice(_CODES[known[0]]), now=Notice(_CODES[origin])
    )

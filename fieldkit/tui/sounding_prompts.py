"""The Sounding screen's questions. Each is answered with the choices as they then stand."""

from dataclasses import replace

from fieldkit import limits
from fieldkit.errors import InputError, UsageError
from fieldkit.layered.fixing import Fixed, parse_fixed
from fieldkit.layered.model import Method
from fieldkit.layered.sounding import check_request
from fieldkit.stations.following import EVERY, SoundingChoices
from fieldkit.tui.widgets.dialogs import Prompt
from fieldkit.tui.widgets.form import read_number


def layers(choices: SoundingChoices, name: str, for_every_station: bool) -> Prompt[SoundingChoices]:
    def parse(text: str) -> SoundingChoices:
        count = int(read_number(text, 1, limits.SOUNDING_LAYERS.most, whole=True)) if text else None
        check_request(count, Method.AUTO, Fixed.of(choices.fixed.get(name)))
        return replace(choices, layers={**choices.layers, EVERY if for_every_station else name: count})

    question = "How many layers, with the basement. Leave it empty for the readings to decide."
    return Prompt(question, parse, str(choices.layers_of(name) or ""))


def fixed_values(choices: SoundingChoices, name: str) -> Prompt[SoundingChoices]:
    def parse(text: str) -> SoundingChoices:
        try:
            fixed = parse_fixed([text] if text else [])
        except UsageError as failure:
            raise InputError(str(failure).replace("--fix", "This line")) from None
        check_request(choices.layers_of(name), Method.AUTO, Fixed.of(fixed))
        return replace(choices, fixed={**choices.fixed, name: fixed})

    now = ", ".join(f"{what}={value:g}" for what, value in choices.fixed.get(name, {}).items())
    return Prompt("Values to hold, such as thickness1=3, resistivity2=20, depth2=15.", parse, now)


def error(choices: SoundingChoices) -> Prompt[SoundingChoices]:
    return Prompt(
        "The error of every reading, in per cent. Leave it empty for fieldkit to choose.",
        lambda text: replace(choices, error=read_number(text, least=1e-3) / 100 if text else None),
        f"{100 * choices.error:g}" if choices.error else "",
    )

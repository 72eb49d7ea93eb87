"""An OhmPi's settings, in its own names and units."""

import math
from collections.abc import Mapping

from fieldkit.console import Operator, Settings
from fieldkit.formats.decoding.numbers import number

_SHORTEST_PULSE, _LONGEST_PULSE = 0.05, 15.0
# Switching, powering up and the search for a voltage, with room to spare.
_OVERHEAD_SECONDS = 15.0


def translated(settings: Settings, early_software: bool, operator: Operator) -> dict[str, float]:
    """Return what to send, and tell the operator of anything that the instrument cannot do."""
    wanted: dict[str, float] = {}
    if settings.pulse is not None:
        wanted["injection_duration"] = pulse = min(max(settings.pulse, _SHORTEST_PULSE), _LONGEST_PULSE)
        if pulse != settings.pulse:
            operator.tell(f"An OhmPi cannot set the pulse to {settings.pulse:g} s, and uses {pulse:g} s.")
    if settings.stacks is not None:
        wanted["nb_stack"] = max(1, settings.stacks)
    for name, words, value, scale in (
        ("vab_max", "voltage", settings.max_voltage, 1),
        ("iab_max", "current", settings.max_current, 1000),
    ):
        if value is not None and early_software:
            operator.tell(f"The 2023 software of an OhmPi cannot limit the {words}, so that limit does not apply.")
        elif value is not None:
            wanted[name] = value * scale
    if settings.ip:
        operator.tell("An OhmPi records no IP.")
    return wanted


def in_force(wanted: Mapping[str, float], logged: Mapping[str, str]) -> bool:
    """Whether the instrument has logged its settings, and these among them."""
    return bool(logged) and all(math.isclose(_logged(logged, name, math.nan), wanted[name]) for name in wanted)


def longest_reading(logged: Mapping[str, str]) -> float:
    """Return the seconds after which a reading is overdue."""
    pulses = 2 * _logged(logged, "nb_stack", 1)
    return _OVERHEAD_SECONDS + 1.5 * pulses * _logged(logged, "injection_duration", 0.2) / _logged(
        logged, "duty_cycle", 0.5
    )


def _logged(logged: Mapping[str, str], name: str, default: float) -> float:
    value = number(logged.get(name, ""))
    return value if value is not None and 0 < value < math.inf else default

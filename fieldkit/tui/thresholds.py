"""The rules' thresholds as a form in a dialog."""

import math
from typing import Any

from fieldkit.quality.rules import Rules
from fieldkit.tui.widgets.form import Field, FormDialog, Number, Switch

# name: label, what it rejects, the unit in SI, the step, and the value that turns the rule off.
_LIMITS = {
    "max_reciprocal_error": ("Reciprocal error, %", "pairs and repeats that differ by more", 0.01, 1, math.inf),
    "max_scatter": ("Stacking error, %", "readings whose stacks scatter by more", 0.01, 1, math.inf),
    "max_contact": ("Contact, kΩ", "readings on a higher contact resistance", 1000, 10, math.inf),
    "min_voltage": ("Signal, mV", "readings with a smaller voltage", 0.001, 0.1, 0.0),
    "max_geometric_factor": ("Geometric factor, m", "readings with a larger |K|", 1, 1000, math.inf),
}
_SWITCHES = {
    "keep_negative": ("Keep negative", "Keep readings whose apparent resistivity is negative"),
    "reject_bad_decays": ("Reject bad decays", "Reject the resistance too where the IP windows do not decay"),
    "power_law": ("Power-law errors", "Fit the errors with a power of |R|, and not with a straight line"),
}


class Thresholds(FormDialog[Rules]):
    def __init__(self, rules: Rules) -> None:
        fields: list[Field] = []
        for name, (label, what, unit, step, off) in _LIMITS.items():
            value = None if getattr(rules, name) == off else getattr(rules, name) / unit
            fields.append(Number(name, label, value, f"Reject {what}", "off", least=1e-6, step=step, optional=True))
        fields += [Switch(name, label, getattr(rules, name), what) for name, (label, what) in _SWITCHES.items()]
        super().__init__("The rules. An empty value turns one off.", fields)

    def answer(self, values: dict[str, Any]) -> Rules:
        for name, (_, _, unit, _, off) in _LIMITS.items():
            values[name] = off if values[name] is None else values[name] * unit
        return Rules(**values)

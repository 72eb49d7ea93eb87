"""Measuring a plan on a console with nothing in between."""

from contextlib import closing
from itertools import pairwise

import numpy as np

from fieldkit.console import Injection, Settings, Spread, create_console
from fieldkit.planning.design import design
from fieldkit.planning.request import Array, ArrayRequest, PlanRequest
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from tests.drivers.transcript import Listener


def line_plan(count, array="dipole-dipole", spacing=2.0, levels=None, **request):
    arrays = (ArrayRequest(Array(array), levels=levels),)
    return design(PlanRequest(Electrodes.line(count, spacing), arrays, **request))


def whole_cable(electrodes):
    return Spread(electrodes, {row + 1: row + 1 for row in range(len(electrodes)) if not electrodes.remote[row]})


def measure(url, plan, **settings):
    """Return the survey that a console makes of a plan."""
    electrodes, measurements, laid = plan.electrodes, [], None
    with closing(create_console(url, Listener())) as console:
        console.connect()
        console.configure(Settings(**settings))
        for first, end in pairwise(plan.starts):
            addresses = np.append(0, plan.addresses[plan.spread[first]])
            if plan.spread[first] != laid:
                laid = plan.spread[first]
                cable = {int(address): electrode for electrode, address in enumerate(addresses) if address}
                electrodes = console.lay_out(Spread(electrodes, cable)) or electrodes
            rows = addresses[plan.abmn[first:end]].tolist()
            (outcome,) = console.measure([Injection(*rows[0][:2], tuple((m, n) for _, _, m, n in rows))])
            measurements += outcome.measurements
    names = ("resistance", "voltage", "current", "chargeability", "overload")
    columns = {name: [getattr(measurement, name) for measurement in measurements] for name in names}
    return Survey(electrodes, Readings.of(plan.abmn, kind=plan.kind, injection=plan.injection, **columns))

"""Small surveys with known answers, and a report read back as a browser would parse it."""

from html.parser import HTMLParser

import numpy as np

from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey

# Markup for HTML, Jinja and Matplotlib. The last cannot be parsed as mathematics, so drawing it as such would raise.
MARKUP = "<b id=typed>&amp;\"'</title>{{7*7}} $\\nosuch{$"


def uniform_survey(places, abmn, name="line", ohm_m=100.0):
    """Readings of a half-space, from the closed form, with 1 % of seeded noise."""
    places, abmn = np.asarray(places, dtype=float), np.asarray(abmn)
    a, b, m, n = places[abmn.T - 1]
    am, an, bm, bn = np.linalg.norm([a - m, a - n, b - m, b - n], axis=-1)
    resistance = ohm_m / (2 * np.pi) * (1 / am - 1 / an - 1 / bm + 1 / bn)
    resistance *= 1 + 0.01 * np.random.default_rng(1).standard_normal(len(abmn))
    return Survey(Electrodes.at(places), Readings.of(abmn, resistance), name=name, format="unified")


def dipoles(count, levels=4):
    return [(a, a + 1, a + 1 + n, a + 2 + n) for n in range(1, levels + 1) for a in range(1, count - 1 - n)]


def line(name="line", count=10, levels=4):
    normal = np.array(dipoles(count, levels))
    return uniform_survey([(2 * x, 0, 0) for x in range(count)], [*normal, *normal[:, [2, 3, 0, 1]]], name)


def sounding(name="sounding"):
    reach = np.geomspace(2, 60, 8)
    places = [(x, 0, 0) for x in (-0.5, 0.5, *-reach, *reach)]
    return uniform_survey(places, [(3 + step, 11 + step, 1, 2) for step in range(8)], name)


def grid(name="grid"):
    places = [(2 * x, 2 * y, 0) for y in range(3) for x in range(6)]
    return uniform_survey(places, np.vstack([np.array(dipoles(6, 3)) + 6 * row for row in range(3)]), name)


class Page(HTMLParser):
    """`parts` holds the words under each third-level heading, and under "" those before the first."""

    def __init__(self, path):
        super().__init__()
        self.parts, self.pictures, self.tags = {"": ""}, [], []
        self._part = self._tag = ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self._tag = tag
        self.tags.append((tag, dict(attributes)))
        if tag == "img":
            self.pictures.append(dict(attributes)["alt"])

    def handle_data(self, data):
        if (words := " ".join(data.split())) and self._tag == "h3":
            self.parts.setdefault(words, "")
            self._part = words
        elif words and self._tag != "style":
            self.parts[self._part] += f"{words} "

    @property
    def text(self):
        return " ".join(self.parts.values())

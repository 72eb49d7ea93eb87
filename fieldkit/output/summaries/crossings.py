"""Where lines cross, and whether they agree there."""

from collections.abc import Iterable, Iterator

from fieldkit.ert.crossings import Crossing
from fieldkit.labels import tr


def crossing_rows(crossings: Iterable[Crossing]) -> Iterator[tuple[str, str]]:
    for one in crossings:
        standing = {True: tr("agree"), False: tr("disagree"), None: tr("not compared")}[one.agrees]
        if one.comparison:
            standing = tr("{standing} (factor {factor:.2f})", standing=standing, factor=one.comparison.factor)
        places = (f"{name} ({at:.1f} m)" for name, at in zip(one.surveys, one.distances, strict=True))
        yield " × ".join(places), standing

import re
from pathlib import Path

from fieldkit.tui.screens.quality import QualityPane

DOCS = Path(__file__).parents[2] / "docs"


def test_the_manual_gives_the_key_that_opens_the_thresholds():
    given = re.findall(r"\b([A-Z])[\s|]+[Ss]ets\s+the\s+thresholds", (DOCS / "quality.md").read_text("utf-8"))
    (binding,) = (binding for binding in QualityPane.BINDINGS if "thresholds" in binding.action)
    assert set(given) == {binding.key[0].upper()}

"""The example in docs/consoles/README.md, installed and run as a reader would."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from fieldkit.project import Project

PAGE = Path(__file__).parents[2] / "docs" / "consoles" / "README.md"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Lay the package out as an installer does, with its entry points in a dist-info folder."""
    blocks = dict(re.findall(r"```(toml|python)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL))
    project = tomllib.loads(blocks["toml"])["project"]
    package = tmp_path / "site" / project["name"].replace("-", "_")
    record = package.with_name(f"{package.name}-{project['version']}.dist-info")
    package.mkdir(parents=True)
    record.mkdir()
    (package / "__init__.py").write_text(blocks["python"])
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {project['version']}\n")
    ((group, entries),) = project["entry-points"].items()
    (record / "entry_points.txt").write_text(f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in entries.items()))
    monkeypatch.syspath_prepend(package.parent)


def test_the_documented_driver_is_listed_and_measures_a_plan(installed, cli, tmp_path):
    assert "Uniform ground" in str(cli("consoles", "--json").json)
    path = tmp_path / "trial.fieldkit"
    cli("plan", "--line", 16, "--spacing", 1, "--array", "wenner", "--into", path)
    counts = cli("acquire", path, "--console", "uniform://?resistivity=250", "--json").json
    assert counts["measured"] == counts["planned"] > 0
    with Project.open(path) as project:
        readings = project.survey().readings
    spacing = np.ptp(readings.abmn, axis=1) / 3
    assert 2 * np.pi * spacing * np.abs(readings.resistance) == pytest.approx(250)

"""Add what is new to the record of the public surface: ``python -m tests.released.record``. Nothing is taken out.

It also keeps a project file in the current format version, unless there is one.
"""

import contextlib
import json
import shutil
import tempfile
from pathlib import Path

from fieldkit import Project, stored_timelapse, style_for
from fieldkit.project.monitoring import monitor_states
from fieldkit_db.tables import FORMAT_VERSION
from tests.released import surface

HERE = Path(__file__).resolve().parent
SOURCES = {"python": surface.python_names, "options": surface.options, "outputs": surface.outputs}


def recorded(name):
    path = HERE / f"{name}.txt"
    return set(path.read_text(encoding="utf-8").splitlines()) if path.exists() else set()


def contents(path):
    """Say what a project holds, through the public interface."""
    with Project.open(path) as project:
        described = {"site": [project.site().name, project.site().notes]}
        for name in project.survey_names():
            survey, plan = project.survey(name), project.plan(name)
            readings = survey.readings
            described[name] = {
                "positions": survey.electrodes.positions.sum(axis=0).tolist(),
                "readings": [len(readings), int(readings.abmn.sum()), float(readings.resistance.sum())],
                "windows": float(readings.windows[readings.windows > 0].sum()),
                "rejected": int((readings.rejected != "").sum()),
                "plan": plan and [len(plan), plan.injection_count, int(plan.abmn.sum())],
                "contacts": [sum(check.ohms.values()) for check in project.contact_checks(name)],
                "log": len(project.log_entries(name)),
                "notes": project.notes(name),
            }
            if plan and plan.cables:
                described[name]["cables"] = plan.cables.in_spread
        if (style := style_for(project)).truth:
            described["style"] = {"range": list(style.range), "depth of the log": style.truth.logs[0].depth}
        for state in monitor_states(project):
            series = stored_timelapse(project, state.recent[-1].name)
            described["monitor"] = {"dates": state.dates, "change": float(series.change(2).ln_ratio.sum())}
    return described


def main():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, source in SOURCES.items():
            lines = sorted(recorded(name) | set(source()))
            (HERE / f"{name}.txt").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="\n")
        if not (kept := HERE / f"format-{FORMAT_VERSION}.sqlite").exists():
            with Project.open("site.fieldkit") as project:
                project.set_site("Simulated hill", "Surveys of every kind.")
                project.set_notes("line", "Electrode 5 stands in gravel.")
            shutil.copy("site.fieldkit", kept)
            kept.with_suffix(".json").write_text(json.dumps(contents("site.fieldkit"), indent=1) + "\n")


if __name__ == "__main__":
    main()

import time

import numpy as np
import pytest

from fieldkit.console import ConsoleUrl
from fieldkit.formats.export_folder import folder_named
from fieldkit.project import Project
from fieldkit.project.recording import Recording
from fieldkit.survey.quadripoles import repeat_key
from tests.coded import found
from tests.drivers.file_consoles import carrying_files, places_in, sloping_ground, supersting_export, syscal_export


class Site:
    def __init__(self, cli, root):
        self.cli, self.project, self.folder = cli, root / "site.fieldkit", root / "exchange"
        self.folder.mkdir()

    def plan(self, *options):
        assert self.cli("plan", *(options or ("--line", 12)), "--levels", 3, "--into", self.project).status == 0

    def acquire(self, *flags, console="syscal-pro", timeout=30, settle=0.05):
        url = f"folder://{self.folder}?console={console}&settle={settle}&timeout={timeout}"
        return self.cli("acquire", self.project, "--console", url, "--json", *flags)

    def export(self, sequence, change=lambda places: places, write=syscal_export, name=None):
        places = change(places_in(sequence))
        (self.folder / (name or f"{sequence.stem}-data.csv")).write_bytes(write(places, sloping_ground(places)))

    def stored(self):
        with Project.open(self.project) as project:
            return project.survey(), project.plan()

    def assert_whole_and_right(self):
        survey, plan = self.stored()
        assert sorted(repeat_key(survey.readings.abmn)) == sorted(repeat_key(plan.abmn))
        expected = sloping_ground(survey.electrodes.locate(survey.readings.abmn))
        np.testing.assert_allclose(survey.readings.resistance, expected, rtol=1e-5)


@pytest.fixture
def site(cli, tmp_path):
    return Site(cli, tmp_path)


@pytest.mark.parametrize("layout", [("--line", 12), ("--square", 16), ("--line", 12, "--roll", 4, "--rolls", 2)])
@pytest.mark.parametrize(("console", "write"), [("syscal-pro", syscal_export), ("supersting-r8", supersting_export)])
def test_a_plan_goes_out_and_its_readings_come_back(site, layout, console, write):
    site.plan(*layout)
    with carrying_files(site.folder, lambda path: site.export(path, write=write)) as sequences:
        values = site.acquire(console=console).json
    assert values["measured"] == values["planned"]
    assert len(sequences) == (3 if "--roll" in layout else 1)
    site.assert_whole_and_right()


def test_rows_may_come_reordered_turned_round_and_among_fillers(site):
    def as_electre_may(places):
        filler = np.array([[[0, 0, 0], [1, 0, 0], [9, 0, 0], [11, 0, 0]]])
        return np.concatenate([places[::-2][:, [1, 0, 2, 3]], filler, places[-2::-2][:, [1, 0, 3, 2]]])

    site.plan()
    with carrying_files(site.folder, lambda path: site.export(path, as_electre_may)):
        found(site.acquire().notices, "folder.other-rows", count=1)
    site.assert_whole_and_right()


def test_the_next_sequence_holds_what_is_lacking_and_a_memory_dump_counts_once(site):
    memory = []

    def measure(path):
        memory.append(places_in(path)[: None if memory else -5])
        site.export(path, lambda _: np.concatenate(memory), name="dump.csv")

    site.plan()
    with carrying_files(site.folder, measure):
        assert site.acquire().json["repeated"] == 0
    assert len(memory[1]) == 5
    site.assert_whole_and_right()


def test_a_copy_that_stalls_in_mid_number_gives_no_wrong_value(site):
    def measure(path):
        places = places_in(path)
        data = syscal_export(places, sloping_ground(places))
        first = path.stem == "seq001"
        (site.folder / f"{path.stem}-data.csv").write_bytes(data[: data.index(b"100\r\n", 400) + 2] if first else data)

    site.plan()
    with carrying_files(site.folder, measure):
        assert site.acquire().status == 0
    site.assert_whole_and_right()


def test_a_file_is_left_alone_while_it_grows(site):
    def measure(path):
        places = places_in(path)
        with (site.folder / "slow.csv").open("wb", buffering=0) as file:
            for line in syscal_export(places, sloping_ground(places)).splitlines(keepends=True):
                file.write(line)
                time.sleep(0.01)

    site.plan()
    with carrying_files(site.folder, measure) as sequences:
        assert site.acquire(settle=1).status == 0
    assert len(sequences) == 1


def test_an_export_that_came_while_the_laptop_was_off_is_taken_once_confirmed(site):
    site.plan()
    for _ in range(2):
        waited = site.acquire(timeout=0.1)
        assert waited.status == 1
        found(waited.notices, "folder.no-export")
        found(waited.notices, "acquire.still-live")
    (sequence,) = site.folder.glob("seq*")
    site.export(sequence)
    found(site.acquire().notices, "folder.here-already")
    assert not len(site.stored()[0].readings)
    assert site.acquire("--yes").status == 0
    site.assert_whole_and_right()


def test_the_export_of_one_line_never_fills_the_next(site):
    site.plan()
    with carrying_files(site.folder, site.export):
        assert site.acquire().status == 0
    site.plan()
    assert site.acquire("--yes", timeout=0.5).status == 1
    assert not len(site.stored()[0].readings)


def test_a_wrong_spacing_on_the_console_is_noticed(site):
    def measure(path):
        places = places_in(path)
        (site.folder / "data.stg").write_bytes(supersting_export(2 * places, sloping_ground(places)))

    site.plan()
    with carrying_files(site.folder, measure):
        found(site.acquire("--yes", console="supersting-r8").notices, "folder.found-at-scale", scale=2)
    site.assert_whole_and_right()


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda places, values: syscal_export(places, values, with_y=False), "no y positions"),
        (lambda places, values: syscal_export(places + 500, values), "none of its readings"),
        (lambda places, values: b"shopping list\n", "Still waiting"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_and_the_wait_goes_on(site, write, cause):
    def measure(path):
        site.export(path, write=write, name="a-wrong.csv")
        time.sleep(1)
        site.export(path)

    site.plan("--square", 16)
    with carrying_files(site.folder, measure):
        finished = site.acquire()
    assert cause in finished.err
    assert "a-wrong.csv" in finished.err
    site.assert_whole_and_right()


def test_a_console_must_be_named(site):
    site.plan()
    assert site.acquire(console="").status == site.acquire(console="ohmpi").status == 2


def test_a_failed_reading_goes_into_the_next_sequence(site):
    def measure(path):
        places = places_in(path)
        resistances = list(sloping_ground(places))
        if path.stem == "seq001":
            resistances[3] = None
        (site.folder / f"{path.stem}-data.csv").write_bytes(syscal_export(places, resistances))

    site.plan()
    with carrying_files(site.folder, measure) as sequences:
        assert site.acquire().json["repeated"] == 1
    np.testing.assert_array_equal(places_in(sequences[1]), places_in(sequences[0])[3:4])
    survey, plan = site.stored()
    assert survey.readings.usable.sum() == len(plan) == len(survey.readings) - 1


@pytest.mark.parametrize("lacking", [0, 3])
@pytest.mark.parametrize("unstored", [1, 2])
def test_an_export_is_read_again_for_what_an_interruption_left_unstored(site, monkeypatch, lacking, unstored):
    def export(path):
        site.export(path, lambda places: places[: len(places) - lacking])

    def append(recording, readings):
        if len(stored) == injections - unstored:
            raise KeyboardInterrupt
        stored.append(real(recording, readings))

    site.plan()
    plan = site.stored()[1]
    stored, real, injections = [], Recording.append, len(set(plan.injection[: len(plan) - lacking]))
    with monkeypatch.context() as patch, carrying_files(site.folder, export):
        patch.setattr(Recording, "append", append)
        site.acquire()
    assert 0 < len(site.stored()[0].readings) < len(plan) - lacking
    site.acquire("--yes", timeout=0.3)
    assert sorted(repeat_key(site.stored()[0].readings.abmn)) == sorted(repeat_key(plan.abmn[: len(plan) - lacking]))


def test_a_url_gives_the_drive_on_windows():
    target = ConsoleUrl.parse("folder:///Z:/x?console=syscal-pro").target
    assert [folder_named(target, on_windows).as_posix() for on_windows in (True, False)] == ["Z:/x", "/Z:/x"]
    assert folder_named("//server/share", on_windows=True).as_posix().rstrip("/") == "//server/share"

import pytest

from fieldkit import languages
from fieldkit.labels import tr, yes_or_no
from fieldkit.notices import Notice, from_stored, to_stored


@pytest.fixture
def polish(tmp_path, monkeypatch):
    """A language that is one more file, with three plural forms."""
    (tmp_path / "pl.po").write_text(
        'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\nLanguage: pl\\n"\n\n'
        'msgid "{n:# reading|# readings}"\nmsgstr "{n:# odczyt|# odczyty|# odczytów}"\n',
        encoding="utf-8",
    )
    caches = (languages.available, languages.named, languages.translations)
    monkeypatch.setattr(languages, "FOLDER", tmp_path)
    monkeypatch.setenv("FIELDKIT_LANGUAGE", "pl_PL")
    [cached.cache_clear() for cached in caches]
    yield
    [cached.cache_clear() for cached in caches]


@pytest.mark.usefixtures("polish")
def test_another_language_is_one_more_file():
    assert [tr("{n:# reading|# readings}", n=n) for n in (1, 3, 12)] == ["1 odczyt", "3 odczyty", "12 odczytów"]
    assert tr("Not translated yet") == "Not translated yet"


def test_a_locale_alone_changes_only_the_interface(monkeypatch):
    monkeypatch.delenv("LANGUAGE")
    monkeypatch.setenv("LC_ALL", "es_MX.UTF-8")
    assert (languages.current(), languages.of_the_interface()) == ("en", "es")
    monkeypatch.setenv("FIELDKIT_LANGUAGE", "en")
    assert languages.of_the_interface() == "en"


@pytest.mark.parametrize("words", [("--language", "es", "info", "x.dat"), ("info", "x.dat", "--language=ES-mx")])
def test_the_flag_stands_anywhere_and_ends_with_its_command(cli, words):
    assert "archivo" in cli(*words).err and "archivo" not in cli("info", "x.dat").err


def test_an_unknown_language_is_refused_with_those_that_there_are(cli):
    finished = cli("consoles", "--language", "../../xx")
    assert finished.status == 2 and "en and es" in finished.err


def test_a_project_keeps_no_language():
    notice = Notice("output.electrodes-left-out", electrodes=[3, 7])
    with languages.speaking("es"):
        made = Notice("output.electrodes-left-out", electrodes=[3, 7])
        assert made == notice and to_stored(made) == to_stored(notice) and "3 y 7" in made.text
    assert from_stored(to_stored(made)).text == notice


@pytest.mark.parametrize(
    ("typed", "english", "spanish"),
    [
        ("Sí", True, True),
        ("si", True, True),
        ("Y", True, True),
        ("s", None, True),
        ("no", False, False),
        ("stop", None, None),
    ],
)
def test_answers(typed, english, spanish):
    assert yes_or_no(typed) is english
    with languages.speaking("es"):
        assert yes_or_no(typed) is spanish

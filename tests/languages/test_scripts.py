"""What a script reads is the same in every language, and what a person reads is not."""

import csv
import re
import sqlite3
from contextlib import chdir, closing
from pathlib import Path

import numpy as np
import pytest

from fieldkit import languages
from fieldkit.quality.check import check
from fieldkit.quality.selection import select
from fieldkit.quality.selection_words import in_own_words
from tests.languages.reading import foreign_words
from tests.report.pages import line

COMMANDS = [
    "plan --line 12 --reciprocals 100 --into p.fieldkit --survey cerro -o plan.csv",
    "contacts p.fieldkit --console sim://ridge?speed=max&bad=7",
    "acquire p.fieldkit --console sim://ridge?speed=max&bad=7 --yes",
    "info p.fieldkit",
    "qc p.fieldkit --reject 3",
    "invert p.fieldkit --name perfil -o corte",
    "sounding p.fieldkit --at 5 --layers 2 --name capas -o capas",
    "export p.fieldkit -o lecturas.csv",
    "results p.fieldkit",
]
TIMED = re.compile("seconds|time")


def alike(english, spanish, key=""):
    """Only a sentence for a person may differ, and its code stands among the notices."""
    if isinstance(english, dict):
        return list(english) == list(spanish) and all(alike(english[name], spanish[name], name) for name in english)
    if isinstance(english, list):
        return len(english) == len(spanish) and all(alike(*pair, key) for pair in zip(english, spanish, strict=True))
    is_sentence = isinstance(english, str) and (key in ("text", "action") or len(english.split()) > 3)
    assert english == spanish or is_sentence or TIMED.search(key), (key, english, spanish)
    return True


def texts_in(path):
    with closing(sqlite3.connect(path)) as connection:
        return set(re.findall(r"(?<![\w'])[^\W\d_]{3,}", re.sub(r"X'\w*'", "", " ".join(connection.iterdump()))))


def test_json_tables_and_the_project_are_the_same_in_both_languages(cli, tmp_path):
    found = {}
    for language in ("en", "es"):
        (folder := tmp_path / language).mkdir()
        with chdir(folder):
            answers = [cli(*command.split(), "--json", "--language", language).json for command in COMMANDS]
            tables = {path: path.read_text(encoding="utf-8").splitlines() for path in Path().rglob("*.csv")}
            # The last column of the layers is a remark for a person.
            tables[Path("capas/layers.csv")][1:] = [
                row[:-1] for row in csv.reader(tables[Path("capas/layers.csv")][1:])
            ]
            # Exported readings hold the time of day.
            tables[Path("lecturas.csv")] = [re.sub(r"\d", "", row)[:40] for row in tables[Path("lecturas.csv")]]
            found[language] = answers, tables, texts_in("p.fieldkit")
    assert alike(found["en"][0], found["es"][0]) and found["en"][0] != found["es"][0]
    assert found["en"][1] == found["es"][1] and len(found["en"][1]) > 3
    assert {word for word in found["en"][2] ^ found["es"][2] if not re.fullmatch("[a-f]+", word)} == set()


def test_what_commands_print_for_a_person_is_spanish(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = [
        cli(*command.partition(" -o ")[0].split(), "--language", "es")
        for command in COMMANDS
        if "export" not in command
    ]
    assert [one.status for one in printed] == [0] * len(printed)
    text = re.sub(r"--[\w-]+|'fieldkit .*?'", "", " ".join(one.out + one.err for one in printed))
    with languages.speaking("es"):
        assert foreign_words(text, "fieldkit cerro perfil generic simulator section") == set()


@pytest.mark.parametrize(
    ("spanish", "english"),
    [
        ("Electrodos 3 y 4", "electrode 3,4"),
        ("nivel 2 y x de 4 a 12", "level 2 and x 4 to 12"),
        ("x 4 a 12 y y < 1", "x 4 to 12 and y < 1"),
        ("cuadripolo 1 2 3 4", "quadripole 1 2 3 4"),
        ("a b m n 1 2 3 4", "quadripole 1 2 3 4"),
        ("profundidad > 1.5", "depth > 1.5"),
        ("regla senal debil", "weak signal rule"),
        ("todas", "all"),
    ],
)
def test_readings_are_chosen_in_either_language(spanish, english):
    quality = check(survey := line())
    wanted = select(english, survey, quality)
    assert wanted.any() or "rule" in english
    with languages.speaking("es"):
        for words in (spanish, english, in_own_words(english)):
            np.testing.assert_array_equal(select(words, survey, quality), wanted)

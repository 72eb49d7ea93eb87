"""The table of borehole logs, as consultants type it."""

import pytest

from fieldkit import BoreholeLog, GroundMark, LimitError, LogInterval, read_ground_truth
from tests.coded import codes, refused

pytestmark = pytest.mark.quick

UNITS = (LogInterval(0, 1.5, "Clay"), LogInterval(1.5, 4, "Sand"))
TWO_HOLES = (BoreholeLog("BH1", UNITS, x=20), BoreholeLog("BH2", (LogInterval(0, 3, "Clay"),), x=120.5))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "logs.csv").write_bytes(text.replace("|", "\n").encode(encoding))
        return read_ground_truth(tmp_path / "logs.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "name,x,top,bottom,label|BH1,20,0,1.5,Clay|BH1,20,1.5,4,Sand|BH2,120.5,0,3,Clay",
        "Borehole logs to 4 m||HOLE ID,Chainage,From (m),To (m),Lithology|BH1,0+020,0,1.5,Clay|,,1.5,4,Sand|,,,,|"
        "BH2,0+120.5,0,3,Clay",
        "Sondeo;Distancia (m);Desde;Hasta;Litología|BH1;20;0;1,5;Clay|;;1,5;4;Sand|BH2;120,5;0;3;Clay",
        "Pozo\tProgresiva\tProfundidad\tDescripción|BH1\t20\t1.5\tClay|\t\t4\tSand|BH2\t120.5\t3\tClay",
        "Well,Distance along line,Depth to base (mbgl),Unit|BH1,20,1.5,Clay|bh1,,4,Sand|BH2,120.5,3,Clay",
        "BH,x,Depth (m),Soil type|BH1,20,0 - 1.5,Clay|,,1.5 to 4 m,Sand|BH2,120.5,0–3,Clay",
        "name,x,thickness,geology|BH1,20,1.5,Clay|,,2.5,Sand|BH2,120.5,3,Clay",
        "name,x,top,unit|BH1,20,0,Clay|,,1.5,Sand|,,4,EOH|BH2,120.5,0,Clay|,,3,",
        "name,x,depth,unit|BH1,20,0,Clay|,,1.5,Sand|,,4,End of hole|BH2,120.5,0,Clay|,,3,EOH",
        "name,x,top,bottom,label|BH1,20,1.5,4,Sand|BH2,120.5,0,3,Clay|BH1,20,0,1.5,Clay",
        "name,x,top,bottom,label|BH1,20,,,|,,0,1.5,Clay|,,1.5,4,Sand|BH2,120.5,,,|,,0,3,Clay",
        "name x top bottom label|BH1 20 0 1.5 Clay|BH1 20 1.5 4 Sand|BH2 120.5 0 3 Clay",
        "name,x,Total depth,base (cm),N,label|BH1,20,4,150,12,Clay|,,,400,30,Sand|BH2,120.5,3,300,8,Clay",
        "name,x,from,to,label|BH1,20,0,-1.5,Clay|,,-1.5,-4,Sand|BH2,120.5,0,-3,Clay",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_every_way_of_typing_gives_the_same_logs(read, text, encoding):
    assert read(text, encoding).logs == TWO_HOLES


def test_a_workbook(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["Notes on the site"])
    sheet = book.create_sheet("Logs")
    for row in (["Hole", "x", "Base", "Unit"], ["BH1", 20, 1.5, "Clay"], [None, None, 4, "Sand"]):
        sheet.append(row)
    book.save(tmp_path / "logs.xlsx")
    assert read_ground_truth(tmp_path / "logs.xlsx").logs == TWO_HOLES[:1]


def test_the_optional_columns(read):
    truth = read(
        "Sondeo,Este,Norte,Cota,Base,Color,Cota nivel freático,Perfil,Descripción|"
        "S1,500100,4100200,312.5,2,marrón,310,L1,Arcilla, con grava|,,,,5,#FA0,,,Arena"
    )
    (log,) = truth.logs
    assert (log.x, log.y, log.elevation, log.water_depth, log.line) == (500100, 4100200, 312.5, 2.5, "L1")
    assert [one.label for one in log.intervals] == ["Arcilla, con grava", "Arena"]
    assert log.intervals[1].colour == "#ffaa00"


def test_degrees_become_metres_of_their_zone(read):
    truth = read("name,lat,lon,base,unit|BH1,0,3,2,Clay")
    assert (truth.crs, truth.logs[0].x, truth.logs[0].y) == ("EPSG:32631", pytest.approx(5e5), pytest.approx(0))


def test_water_and_labels_among_the_logs(read):
    truth = read(
        "name,x,top,bottom,label|BH1,20,0,4,Clay|,,2.5,,Water table|,,3,3,Sample|water table,50,3,,|label,35,7,,Fault"
    )
    assert truth.logs == (BoreholeLog("BH1", (LogInterval(0, 4, "Clay"),), water_depth=2.5, x=20),)
    assert truth.water_table == (GroundMark(depth=3, x=50),)
    assert truth.labels == (GroundMark("Fault", 7, x=35), GroundMark("Sample", 3, x=20))


def test_tables_of_only_water_or_only_labels(read):
    assert read("distance,water level|0,2|40,3").water_table == (GroundMark(depth=2, x=0), GroundMark(depth=3, x=40))
    assert read("x,z,label|10,95,Road").labels == (GroundMark("Road", elevation=95, x=10),)
    assert read("x,depth,text|10,2,Pipe").labels == (GroundMark("Pipe", 2, x=10),)


def test_one_label_has_one_colour_and_no_other_has_it(read):
    truth = read("name,x,base,unit,colour|A,1,1,Clay,|,,2,Sand,#f3e3b0|B,2,1,SAND,|,,2,clay,plaid")
    clay, sand, other_sand, other_clay = (truth.colour_of(one) for log in truth.logs for one in log.intervals)
    assert clay == other_clay != sand == other_sand == "#f3e3b0"
    assert "truth.unknown-colours" in codes(truth.warnings)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("", "truth.no-rows"),
        ("A,1,,0,2,Clay|,,,1,3,Sand", "truth.overlap"),
        ("A,1,,312,310,Clay", "truth.upside-down"),
        ("A,1,,0,2,Clay|A,9,,2,3,Sand", "truth.two-places"),
        ("A,,5,0,2,Clay", "truth.half-a-place"),
        ("A,1,,,,Clay", "truth.no-depth"),
        ("A,1,,-1,2,Clay", "truth.not-a-depth"),
        ("A,1,,0,deep,Clay", "decoding.word-in-column"),
        ("A,1,,0,2,5,Clay", "decoding.surplus-cells"),
        ("label,,,2,,Pipe", "truth.incomplete-label"),
    ],
)
def test_a_mistake_is_named(read, rows, code):
    with refused(code):
        read(f"name,x,y,top,bottom,label|{rows}")


def test_another_table_and_a_huge_one_are_refused(read):
    with refused("truth.no-header"):
        read("a,b,m,n,r|1,2,3,4,5")
    with refused("limits.log-rows", LimitError):
        read("name,x,base" + "|A,1,2" * 5001)

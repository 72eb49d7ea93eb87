"""Made-up files of every instrument's format. Each holds the same two readings on ground of 100 ohm m.

Electrodes stand 2 m apart. The first reading is a Wenner array, the second a dipole-dipole with a negative resistance.
"""

import sqlite3
import struct
from contextlib import closing
from math import pi

PLACES = [(0, 6, 2, 4), (0, 2, 6, 8)]
RESISTANCES = [100 / (4 * pi), -100 / (48 * pi)]

STG = """\
Advanced Geosciences, Inc. SuperSting R8-IP Resistivity meter. S/N: SS0000001 Type: 3D
Firmware version: 01.00.00E Survey period: 20240517 Records: 2
Unit: meter
   1,USER   ,20240517,10:00:00, 7.95775E+00,  12,200, 1.00000E+02,LINE1    , 0.0, 0.0, 0.0, 6.0, 0.0, 0.0, \
2.0, 0.0, 0.0, 4.0, 0.0, 0.0,IP:, 100,1000, 6.0E-04, 5.0E-04, 4.0E-04, 3.0E-04, 2.0E-04, 1.0E-04, 2.1E-03,\
Cmd=1,HV=90,Cyk=2,MTime=1.2,Ch=1
   2,USER   ,20240517,10:00:09,-6.63146E-01,   3,200, 1.00000E+02,LINE1    , 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, \
6.0, 0.0, 0.0, 8.0, 0.0, 0.0,Cmd=2,HV=90,Cyk=2,MTime=1.2,Ch=1
"""

CRS = """\
Advanced Geosciences, Inc. SuperSting R8-IP Resistivity meter. S/N: SS0000001 Type: 3D
Firmware version: 01.00.00E Survey period: 20240517 Records: 2
Unit: meter
Contact resistance
Record, Code, Current, Resistance, Date, Time, A, B, Ax, Ay, Az, Bx, By, Bz
   1, 90, 0.2, 450.0,20240517,10:00:09, 2, 1, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0
   2, 90, 0.2, 820.0,20240517,10:00:00, 1, 4, 0.0, 0.0, 0.0, 6.0, 0.0, 0.0
"""

TERRAMETER = """\
Project name: Meadow
Task name: Line1

Acquirement settings in use from time 2024-05-17 09:00:00
\t- Acq_DelaySec: 0.4
\t- Acq_TimeSec: 0.6
\t- IP_WindowSecList: 0.01 0.02 0.06

Time|MeasID|DPID|A(x)|B(x)|M(x)|N(x)|Note|I(mA)|U(V)|R(Ohm)|Var(%)|Rho-a(Ohm-m)|IP #1(mV/V)|IP #2(mV/V)
2024-05-17 10:00:00|7|1|0|6|2|4||200|1.59155|7.95775|1.2|100|8|4|
2024-05-17 10:00:09|8|2|0|2|6|8||200|-0.132629|-0.663146|0.3|100|6|2|

-------------------------------------------------------------------------------
Measurement log:
2024-05-17 10:01:00||50.1||5.1||3||Instrument|8||Measuring done
""".replace("|", "\t")

AMP = """\
Filename:                     |meadow.s4k
Instrument ID:                |SAS4000     |1
Date & Time:                  |17/05/2024 10:00:00
Base station:                 |0.00|0.00|0.00
Rows header/data/topography:   9           2         0
Co-ordinate type:             |XYZ:1
Smallest electrode spacing:   |2.00

  No. | Time| A(x)| B(x)| M(x)| N(x)| I(mA)| Voltage(V)| App.R.(ohmm)| Error(%)| T(0)| T(N):01| App.Ch.(ms)| Error(ms)
    1 |    0| 0.00| 6.00| 2.00| 4.00|   200|   1.591550|   100.000000|      1.2| 0.01|    0.10|        0.80|      0.01
    2 |    9| 0.00| 2.00| 6.00| 8.00|   200|  -0.132629|   100.000000|      0.3| 0.01|    0.10|        0.60|      0.01
""".replace("|", "\t")

LIPPMANN = """\
* Data file >meadow.tx0< * 17.05.2024
* Program registration * User >Crew< * software key >SECRET-1<* hardware key >SECRET-2<
* Profile and data file settings *****
* Profile name = Meadow
* Electrode positions *****
* Electrode [  1] x y z (m) =  0.000  0.000  0.000
* Electrode [  2] x y z (m) =  2.000  0.000  0.000
* Electrode [  3] x y z (m) =  4.000  0.000  0.000
* Electrode [  4] x y z (m) =  6.000  0.000  0.000
* Electrode [  5] x y z (m) =  8.000  0.000  0.000
* Remote electrode positions *****
* Measurements *****
* Count = 2
* Contact resistances *****
   1  0.450
   2  0.820
* Data *****
* num  A  B  M  N        I          U    dU  U90     rho    phi     f  n       Date        Time U(Tx)
*                       mA         mV     %   mV    Ohmm   mrad    Hz  - yyyy.mm.dd hh:mm:ss.ss     V
    1  1  4  2  3  20.0000  159.15500  1.20    -  100.00  -3.50  8.33  4 2024.05.17 10:00:00.00 24.00
    2  1  2  4  5  20.0000  -13.26290  0.30  0.1  100.00  -2.50  8.33  4 2024.05.17 10:00:09.00 24.00
"""

DAS1 = """\
! Data File written by ERTLab DACQ
#SXcale  1.0  !Scale
#TFrequ  0.25
#TIPDly  10
#TChrg
#TW01  20.0
#TW02  60.0
#elec_start
001,01 +.00000 +.00000 +.00000
001,02 +2.0000 +.00000 +.00000
001,03 +4.0000 +.00000 +.00000
002,01 +6.0000 +.00000 +.00000
002,02 +8.0000 +.00000 +.00000
#elec_end
#data_res_col= 10
#data_std_res_col= 11
#data_ip_wind_col= 14
#data_ip_win2_col= 15
#data_i_curr_col= 16
#data_start
! ID A B M N V/I, Std. Amp., Std. IP Window 01, IP Window 02, Current ContactR Date_And_Time
000001 001,01 002,01 001,02 001,03 +7.95775 +.095493 +1.59155 +.01 +8.0 +4.0 +200.0 +820.0 20240517_100000
000002 001,01 001,02 002,01 002,02 -.663146 +.001989 -.132629 +.01 +6.0 +2.0 +200.0 +450.0 20240517_100009
#data_end
"""

ARES = """\
Date: 17/5/2024
Locality: Meadow
Electrode distance: 2 m
Profile length: 8 m
Pulse length: 500 ms
IP windows:|20|60 ms
Connected MC 0+5 electrodes, resistances[Ohm] of 5 el. from el.No 0:  900, 900, 900, 700, -
Connected MC 0+5 electrodes, resistances[Ohm] of 2 el. from el.No 0:  450, 820
Measured data:
C1[el]|C2[el]|P1[el]|P2[el]|Array|I[mA]|U[mV]|EP[mV]|AppRes[Ohmm]|St-dev[%]|IP1[%]|IP1-dev|IP2[%]|IP2-dev
0|3|1|2|W|200.0|1591.55|12|100.0|1.2|0.80|1.0|0.40|1.0
0*1|1*1|3|4|DD|200.0|-132.629|-5|100.0|0.3|0.60|1.0|0.20|1.0
""".replace("|", "\t")

OHMPI = """\
time,a,b,m,n,injection_duration_[ms],vmn_[mV],iab_[mA],r_[Ohm],r_std_[%],rab_[kOhm],nb_stack
2024-05-17T10:00:00,1,4,2,3,500.0,159.0,20.0,7.95775,1.2,0.82,2
2024-05-17T10:00:09,1,2,4,5,500.0,-13.3,20.0,-0.663146,-0.3,0.45,2
"""

TEXTS = {
    "supersting-stg": STG,
    "terrameter-ls-text": TERRAMETER,
    "abem-amp": AMP,
    "lippmann-tx0": LIPPMANN,
    "das1": DAS1,
    "ares-2dm": ARES,
    "ohmpi-csv": OHMPI,
}


def syscal_record(row, level=3, name=b"line", number=0, places=None):
    record = struct.pack("<hhffhh", 10, level, 1000, 10, 1, 0)
    record += struct.pack("<12f", *(places or PLACES[row]), *[0] * 8)
    record += struct.pack("<6f", 12, 200 * RESISTANCES[row], 200, 100, 5 - 2 * row, 1.2 - 0.9 * row)
    record += struct.pack("<40f", 20, 60, *[0] * 18, 8 - 2 * row, 4 - 2 * row, *[0] * 18)
    day = 45429 + (36000 + 9 * row) / 86400
    record += struct.pack("<BBH12s8fd", 0, 2, number, name, 0, 0, 3, 0, 90, 12, 12, 20, day)
    return record[: (248, 280, 296, 304)[level]]


def syscal_file(*records, version=0x80000002, kind=8):
    records = records or (syscal_record(0), syscal_record(1, number=1))
    return struct.pack("<IB1024s", version, kind, b"made up") + b"".join(records)


def terrameter_project(changes=""):
    """Return the bytes of a project database, after running the SQL in `changes` on it."""
    steps = ", ".join(f"{electrode}Pos{axis} DEFAULT 0" for electrode in "ABMN" for axis in "XYZ")
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(f"""
            PRAGMA page_size = 512;
            CREATE TABLE Tasks (ID, Name, SpacingX, SpacingY, SpacingZ, ArrayCode);
            CREATE TABLE DP_ABMN (ID, TaskID, {steps});
            CREATE TABLE Measures (ID, Time, SessionID);
            CREATE TABLE AcqSettings (key1, key2, Setting, Value);
            CREATE TABLE ElectrodeTestData (TaskID, PosX, PosY, PosZ, ResistanceValue);
            CREATE TABLE DPV (ID INTEGER PRIMARY KEY, TaskID, MeasureID, DPID, Channel, SeqNum, DatatypeID, DataValue,
                              MCycles);
            INSERT INTO Tasks VALUES (1, 'Line1', 2, 1, 1, 11);
            INSERT INTO DP_ABMN (ID, TaskID, APosX, BPosX, MPosX, NPosX)
                VALUES (1, 1, 0, 3, 1, 2), (2, 1, 0, 1, 3, 4), (3, 1, 1, 2, 8, 9);
            INSERT INTO Measures VALUES (7, '2024-05-17 10:00:00', 5), (8, '2024-05-17 10:00:09', 5);
            INSERT INTO AcqSettings
                VALUES (1, -1, 'IP_WindowSecList', '1 1 1'), (1, 5, 'IP_WindowSecList', '0.01 0.02 0.06');
            INSERT INTO ElectrodeTestData VALUES (1, 0, 0, 0, 9000), (1, 1, 0, 0, 820), (1, 0, 0, 0, 450);
        """)
        for row, ohms in enumerate(RESISTANCES):
            values = [(1, 0, 5, ohms), (1, 0, 7, 0.2 * ohms), (1, 0, 2, 100), (14, 0, 6, 0.2), (13, 0, 7, 90)]
            for value in [*values, (1, 1, 3, 8 - 2 * row), (1, 2, 3, 4 - 2 * row)]:
                database.execute("INSERT INTO DPV VALUES (NULL, 1, ?, ?, ?, ?, ?, ?, 2)", (7 + row, 1 + row, *value))
        database.executescript(changes)
        return database.serialize()


FILES = {name: text.encode() for name, text in TEXTS.items()}
FILES |= {"syscal-bin": syscal_file(), "terrameter-ls-db": terrameter_project()}
SAMPLES = {f"meadow.{name}": content for name, content in FILES.items()}

"""Small synthetic files, typed column by column from each format's description. All tell of one earthquake.

It began at 1984-12-31T23:59:58.5Z, at 35.25 S, 139.5 E and 4.5 km, with magnitude 1.5. AAA has a P at
23:59:59.8 and an S at 00:00:01.2; BBB has a P at 00:00:00.4 of less weight.
"""


def card(*fields):
    """Texts at their columns, which count from 1."""
    line = ""
    for column, text in zip(fields[::2], fields[1::2], strict=True):
        line = line.ljust(column - 1) + text
    return line + "\n"


PICK = """<pick publicID="smi:x/{0}"><time><value>{1}</value></time>
<waveformID networkCode="XY" stationCode="{2}"/></pick>"""
ARRIVAL = "<arrival><pickID>smi:x/{}</pickID><phase>{}</phase><timeWeight>{}</timeWeight></arrival>"

BULLETINS = {
    "y2000.arc": card(1, "198412312359585035S1500139E3000  450", 137, "        77D150")
    + card(1, "AAA  XY  EHZ IPU0198412312359 5980", 42, " 6120ES 0")
    + card(1, "$ a shadow")
    + card(1, "BBB  XY  EHZ EP 2198501010000   40", 42, "    0   0")
    + card(71, "77"),
    "old.arc": card(1, "8412312359585035S1500139E3000  450", 129, "        77D150")
    + card(1, "AAA IPU0V8412312359 5980", 32, " 6120ES 0", 96, "VHZXY")
    + card(1, "BBB EP 2V85 1 1 0 0   40", 32, " 6000   0", 96, "VHZXY")
    + card(71, "77"),
    "a.cnv": "841231 2359 58.50 35.2500S 139.5000E   4.50   1.50\nAAA P0  1.30AAA S0  2.70BBB P1  1.90\n\n9999\n",
    "a.pha": "# 1984 12 31 23 59 58.5 -35.25 139.5 4.5 1.5 0 0 0 77\nAAA 1.3 1 P\nAAA 2.7 1 S\nBBB 1.9 -0.5 P\n",
    "a.sfile": card(2, "1984 1231 2359 58.5 L -35.250 139.500  4.5  XYZ", 56, " 1.5L", 80, "1")
    + card(2, "a comment", 80, "3")
    + card(2, "AAA  SZ IP", 19, "2359 59.80")
    + card(2, "AAA  SN ES", 19, "24 0  1.20")
    + card(2, "BBB  SZ EP   2", 19, " 0 0  0.40"),
    "two.sfile": card(2, "1984 1231 2359 58.5 L -35.250 139.500  4.5  XYZ", 56, " 1.5L", 80, "1")
    + card(2, "STAT COM NTLO IPHASE   W HHMM SS.SSS", 80, "7")
    + card(2, "AAA  SHZ XY   IP", 27, "2359 59.800")
    + card(2, "AAA  SHN XY   ES", 27, "2400  1.200")
    + card(2, "BBB  SHZ XY   EP", 25, "2 0000  0.400"),
    "a.isf": "DATA_TYPE BULLETIN IMS1.0:short\nA title\nEvent 77 Somewhere\n\n"
    + "   Date       Time        Err   RMS Latitude Longitude\n"
    + card(1, "1984/12/31 23:59:58.50", 37, "-35.2500", 46, " 139.5000", 72, "  4.5", 129, "       1")
    + " (#PRIME)\n"
    + card(1, "1984/12/31 23:59:50.00", 37, "-30.0000", 46, " 130.0000", 72, " 33.0", 129, "       2")
    + "\nMagnitude  Err Nsta Author      OrigID\n"
    + card(1, "mb     4.0", 31, "       2")
    + card(1, "ML     1.5", 31, "       1")
    + "\nSta     Dist  EvAz Phase        Time\n"
    + "".join(card(1, s, 20, p, 29, t) for s, p, t in [("AAA", "P", "23:59:59.8"), ("AAA", "S", "00:00:01.2")])
    + card(1, "BBB", 20, "P", 29, "00:00:00.4")
    + "\nSTOP\n",
    "a.gse": "BEGIN GSE2.0\nDATA_TYPE BULLETIN GSE2.0\nEVENT 77\n"
    + "   Date       Time       Latitude Longitude    Depth    Ndef Nsta Gap    Mag1  N\n\n"
    + card(1, "1984/12/31 23:59:58.5", 26, "-35.2500  139.5000", 48, "  4.5", 72, "ML 1.5", 105, "XYZ")
    + card(7, "0.10", 105, "m i ke")
    + "\nSOMEWHERE\nSta    Dist   EvAz     Phase       Date      Time\n"
    + card(1, "AAA", 20, "mcI P", 32, "1984/12/31 23:59:59.8", 85, "T")
    + card(1, "AAA", 24, "S", 32, "1985/01/01 00:00:01.2", 85, "T", 100, "12.5  0.2")
    + card(1, "BBB", 24, "P", 32, "1985/01/01 00:00:00.4", 85, "T")
    + "\nSTOP\n",
    "a.deck": card(1, "J198501010859585 ", 22, "-3515  ", 33, " 1393000", 45, "  450", 53, "15v")
    + card(1, "_AAA", 14, " 1IP  08595980ES  000120", 88, "85 1")
    + card(1, "_BBB", 14, " 1EP  0900004 ", 88, "85 1")
    + "E\n",
    "a.pick": "#p 850101.085959 . name\n#s 85/01/01 08:59                   85/01/02 10:00:00\n"
    "#s AAA        U  59.800 0.010  61.200 0.020   0.0 1.00e-06  -35.20000  139.40000    720  0.100  0.200\n"
    "#s BBB        .  60.400 0.030   0.000 0.000   0.0 1.00e-06  -35.30000  139.60000     10\n#s \n"
    "#f  85  1  1     8 59  58.500  -35.25000  139.50000   4.500   1.5\n#f    CONV   .000  .1  .1  .1\n",
    "a.xml": '<?xml version="1.0"?>\n<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" '
    'xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:o="urn:other"><eventParameters>\n'
    '<event publicID="smi:x/77"><type>volcanic tremor</type><preferredOriginID>smi:x/b</preferredOriginID>\n'
    '<origin publicID="smi:x/a"><time><value>1984-12-31T23:59:50</value></time></origin>\n'
    '<origin publicID="smi:x/b"><o:depth><o:value>9</o:value></o:depth>'
    "<time><value>1984-12-31T23:59:58.5</value></time>\n"
    "<latitude><value>-35.25</value></latitude><longitude><value>139.5</value></longitude>\n"
    "<depth><value>4500</value></depth>\n"
    + "\n".join(ARRIVAL.format(*row) for row in [(1, "P", 100), (2, "S", 100), (3, "P", 50)])
    + "</origin><magnitude><mag><value>1.5</value></mag></magnitude>\n"
    + PICK.format(1, "1984-12-31T23:59:59.8Z", "AAA")
    + PICK.format(2, "1985-01-01T00:00:01.2Z", "AAA")
    + PICK.format(3, "1985-01-01T00:00:00.4Z", "BBB")
    + "</event></eventParameters></q:quakeml>\n",
}
BULLETINS["a.hyp"] = (
    'NLLOC "a" "LOCATED" "Location completed."\nPUBLIC_ID 77\n'
    "GEOGRAPHIC  OT 1984 12 31  23 59 58.500000  Lat -35.250000 Long 139.500000 Depth 4.500000\n"
    "QUALITY  RMS 0.04 Nphs 3 Gap 200 Mamp 1.50 2 Mdur -9.90 0\nPHASE ID Ins Cmp\n"
    "AAA ? Z i P U 19841231 2359 59.8 GAU 0 -1 -1 -1 > 1.3 0 1.2 0 0 0 5 10 0 0 0 0\n"
    "AAA ? N e S ? 19841231 2400 1.2 GAU 0 -1 -1 -1 > 2.7 0 1.2 0 0 0 5 10 0 0 0 0\n"
    "BBB ? Z e P ? 19841231 2400 0.4 GAU 0 -1 -1 -1 > 1.9 0 0.6 0 0 0 9 80 0 0 0 0\nEND_PHASE\nEND_NLLOC\n"
)
PICKS_ALONE = {
    "a.obs": "AAA ? Z i P U 19841231 2359 59.8 GAU 0.01 -1 -1 -1\nAAA ? N e S ? 19841231 2359 61.2 GAU 0.02 -1 -1 -1\n"
    "BBB ? Z e P ? 19850101 0 0.4 GAU -1 -1 -1 -1 0.5 > 1.9 0.0\n",
    "a.phs": card(1, "AAA IPU0 841231235959.80", 32, "61.20ES 0")
    + card(1, "BBB EP 2 8501010000 0.40")
    + card(18, "10"),
}
ORIGINS_ALONE = {
    "a.sum": " DATE    ORIGIN    LAT S    LONG E    DEPTH    MAG\n"
    "841231 2359 58.50 35-15.00 139-30.00   4.50   1.50 5\n",
    "h71.sum": "19841231 2359 58.50 35S15.00 139E30.00   4.50 D 1.50  5\n",
    "a.final": " 85  1  1     8 59  58.500  -35.25000  139.50000   4.500   1.5\n   CONV   .000  .1  .1  .1\n",
    "event.sel": "19841231  23595850  -35.2500   139.5000   4.500  1.5  0.1  0.2  0.04  77\n",
    "sum.hyp": 'NLLOC "a" "LOCATED" "Location completed."\nSIGNATURE "XYZ   NLLoc:v7.00.13"\n'
    "GEOGRAPHIC  OT 1984 12 31  23 59 58.500000  Lat -35.250000 Long 139.500000 Depth 4.500000\n"
    "QUALITY  RMS 0.04 Nphs 3 Gap 200 Mamp 1.50 2 Mdur -9.90 0\nEND_NLLOC\n",
    "hypoDD.loc": " 77 -35.25 139.5 4.5 1.0 2.0 3.0 4.0 5.0 6.0 1984 12 31 23 59 58.500 1.5 1\n",
}
# AAA is at 35.2 S, 139.4 E and 720 m.
STATIONS = {
    "isc_stalist": "AAA, AAA, -35.20000, 139.40000, 720.0\nBBB, AAA, -35.30000, 139.60000, 10.0\n",
    "hinv.sta": "".join(card(1, f"AAA   XY  {c}  35 12.0000S139 24.0000E 7200.2", 50, "-0.10") for c in ("EHZ", "EHN")),
    "velest.sta": "(a6,f7.4,a1,1x,f8.4,a1,1x,i4,1x,i1,1x,i3,1x,f5.2,2x,f5.2)\n"
    "AAA   35.2000S 139.4000E  720 1   1 -0.10  -0.20\n",
    "nll.in": "# stations\nGTSRCE AAA LATLONDM 35 12 S 139 24 E 0 0.72\nTRANS SIMPLE 0 0 0\n",
    "station.dat": "AAA -35.2 139.4 720\n",
    "STATION0.HYP": "RESET TEST(02)=500.0\n\n  AAA 3512000S13924000E 720 -0.10-0.18\n\n"
    "  5.0    0.0    2.9\n  6.0    4.0    3.5  N\n\n"
    "15.0 1100.2200. 1.75\nXYZ\n",
    "channels.fdsn": "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|Instrument|"
    "Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n"
    "XY|AAA|10|EHZ|-35.2|139.4|663|57|0|-90|Geophone|2E8|5|M/S|100|1980-01-01T00:00:00|\n",
    "station.xml": '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"><Network code="XY">\n'
    '<Station code="AAA" startDate="1980-01-01T00:00:00" endDate="2599-12-31T23:59:59"><Latitude>-35.2</Latitude>\n'
    "<Longitude>139.4</Longitude><Elevation>720</Elevation><Channel><Depth>57</Depth></Channel>\n"
    "</Station></Network></FDSNStationXML>\n",
}
# 5 km/s down to 4 km, and 6 km/s below.
MODELS = {
    "a.crh": "A TITLE\n 5.00 0.00\n 6.00 4.00\n",
    "a.mod": "A title\n 2   vel,depth\n 5.00   0.0  1.0\n 6.00   4.0  1.0\n 2\n 2.90   0.0  1.0\n 3.50   2.0  1.0\n",
    "a.tvel": "a - P\na - S\n0 5 2.9 2.6\n4 5 2.9 2.6\n4 6 3.5 2.7\n6371 6 3.5 2.7\n",
    "layers.in": "LAYER 0 5 0 2.9 0 2.6 0\nLAYER 4 6 0 3.5 0 2.7 0\n",
    "struct": "35.5      139.5     30.0\n    2  ABC\n5.0       5.0       6.0       6.0\n3.99      0.01      600.0\n"
    "5.0       100.0     100.0     30.0\n",
}
OTHERS = {
    "dt.cc": "# 1 2 0.05\nAAA -0.10 0.8 P\nBBB 0.2 0.9 S\n",
    "logbook.csv": 'year,month,day,hour,minute,AAA,BBB\n1984,12,31,23,59,1.4,(0.8)\n",",",23,58,0.9?,\n',
    "stations.csv": "sta;lat;lon (W);elev\nAAA;35°12'S;139:24,0;720\n",
    "picks.csv": "event,station,date,P,S,S-P\nE1,AAA,S59.12.31,23:59:59.8,,1.4\n",
}
EVERY = BULLETINS | PICKS_ALONE | ORIGINS_ALONE | STATIONS | MODELS | OTHERS

"""Tunisia's 60 real events, beside iLoc if the user has it: `make bench ONLY=iloc ILOC=path/to/program`.

iLoc's tables are looked for as `auxdata` in the folder that `ILOCROOT` names, or else in those above the program.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import timed

import sootline
from sootline.earth.geodesy import offset_km
from sootline.relocate import hypo

TARGET = 10
"""How many times iLoc's rate Sootline is to reach."""
_PLACE = ["latitude", "longitude"]
_AUTHOR = "ILOC"
# Like Sootline, iLoc gets ak135 alone: RSTT's three-dimensional times are off, and the bounce points are at sea level.
_TOPOGRAPHY_SHAPE = (361, 181)
_SETTINGS = {
    "UseRSTTPnSn": 0,
    "UseRSTTPgLg": 0,
    "TTimeTable": "ak135",
    "DoGridSearch": 1,
    "OutAgency": _AUTHOR,
    "EtopoFile": "flat.bin",
    "EtopoNlon": _TOPOGRAPHY_SHAPE[0],
    "EtopoNlat": _TOPOGRAPHY_SHAPE[1],
    "EtopoRes": 1,
}


def _tables_of(program: Path) -> Path | None:
    roots = [Path(root)] if (root := os.environ.get("ILOCROOT")) else program.parents
    return next((root / "auxdata" for root in roots if (root / "auxdata/iLocpars/Config.txt").is_file()), None)


def _set_up(tables: Path, root: Path) -> None:
    """Make a root for iLoc with the user's tables and our settings, so that nothing of theirs is changed."""
    own = root / "auxdata"
    shutil.copytree(tables / "iLocpars", own / "iLocpars", copy_function=shutil.copyfile)
    with (own / "iLocpars/Config.txt").open("a") as settings:  # Of two values, iLoc takes the later.
        settings.writelines(f"\n{name} = {value}\n" for name, value in _SETTINGS.items())
    (own / "topo").mkdir()
    np.zeros(_TOPOGRAPHY_SHAPE, np.int16).tofile(own / "topo/flat.bin")
    for folder in tables.iterdir():
        if not (own / folder.name).exists():
            (own / folder.name).symlink_to(folder.absolute())


def _bulletin(starts: pd.DataFrame, readings: pd.DataFrame) -> str:
    lines = ["DATA_TYPE BULLETIN IMS1.0:short"]
    for start in starts.itertuples():
        when, place = f"{start.time:%Y/%m/%d %H:%M:%S.%f}"[:22], f"{start.latitude:8.4f} {start.longitude:9.4f}"
        lines += [f"Event {start.event:>8} Tunisia", "   Date       Time        Err   RMS Latitude Longitude"]
        lines += [f"{when:36}{place:35}{start.depth_km:5.1f}{'':39}ke {'START':10}{start.event:>8}", ""]
        lines.append("Sta     Dist  EvAz Phase        Time")
        for row in readings[readings["event"] == start.event].itertuples():
            clock, phase = f"{row.time:%H:%M:%S.%f}"[:12], row.phase.replace("?", "")
            lines.append(f"{row.station:19}{phase:9}{clock:86}{row.Index + 1:8d}".ljust(200))
        lines.append("")
    return "\n".join([*lines, "STOP", ""])


def _epicentres(bulletin: str) -> pd.DataFrame:
    found, event = {}, None
    for line in bulletin.splitlines():
        if line.lower().startswith("event "):
            event = line.split()[1]
        elif line[4:5] == "/" and line[118:127].strip() == _AUTHOR:
            found[event] = float(line[36:44]), float(line[45:54])
    return pd.DataFrame.from_dict(found, "index", float, _PLACE)


def by_iloc(program: Path, tables: Path, source: Path, folder: Path) -> tuple[float, pd.DataFrame]:
    """Return the seconds and the epicentres. iLoc cannot do without an origin, so it searches round the ISC's."""
    starts, readings = (
        pd.read_csv(source / name, dtype={"event": str, "station": str}, parse_dates=["time"], keep_default_na=False)
        for name in ("events.csv", "readings.csv")
    )
    _set_up(tables, folder)
    (folder / "in.isf").write_text(_bulletin(starts, readings))
    stations = pd.read_csv(source / "stations.csv", keep_default_na=False)
    stations[["station", "station", *_PLACE, "elevation_m"]].to_csv(folder / "stations", header=False, index=False)
    took_s, _ = timed(
        lambda: subprocess.run(
            [program, "ims"],
            input=b"ISFInputFile=in.isf ISFOutputFile=out.isf StationFile=./stations\n",
            cwd=folder,
            env=os.environ | {"ILOCROOT": str(folder)},
            stdout=subprocess.DEVNULL,
            check=True,
        )
    )
    return took_s, _epicentres((folder / "out.isf").read_text())


def apart(found: pd.DataFrame, reference: Path) -> str:
    truth = pd.read_csv(reference, dtype={"event": str}).set_index("event")[_PLACE]
    away_km = np.hypot(*offset_km(*truth.to_numpy().T, *found.reindex(truth.index)[_PLACE].to_numpy().T))
    if not (located := np.isfinite(away_km)).any():
        return "none located"
    median_km, most_km = np.percentile(away_km[located], [50, 90])
    return f"{located.sum()} located, a median of {median_km:.1f} km from the ISC's, and 90 % within {most_km:.1f}"


def _beside(source: Path, folder: Path, solving_s: float, whole_s: float) -> str:
    if not (named := os.environ.get("ILOC")):
        return "  iLoc is left out; it needs the program's path as ILOC"
    if not (found := shutil.which(Path(named).expanduser())):
        return f"  iLoc is left out; {named} is no program"
    if not (tables := _tables_of(program := Path(found).resolve())):
        return "  iLoc is left out; it needs the folder that holds its auxdata as ILOCROOT"
    theirs_s, places = by_iloc(program, tables, source, folder)
    ratio = theirs_s / solving_s
    return (
        f"  {theirs_s:>12.2f} s  iLoc, on one core, searching 5 degrees round the ISC's origin: "
        f"{apart(places, source / 'reference/truth.csv')}\n"
        f"  {ratio:>12.1f} times as fast, which {'meets' if ratio >= TARGET else 'MISSES'} the target of {TARGET}; "
        f"the whole command is {theirs_s / whole_s:.1f} times as fast"
    )


def iloc() -> str:
    source = Path(os.environ.get("SOOTLINE_REFERENCE_DATA", ""), "location/distant/tunisia_isc")
    if not source.is_dir():
        return "left out; it needs SOOTLINE_REFERENCE_DATA, with location/distant/tunisia_isc"
    with tempfile.TemporaryDirectory() as place, sootline.open((folder := Path(place)) / "archive") as archive:
        archive.ingest(source / "stations.csv", source / "readings.csv")
        view = archive.catalogue()

        def solve() -> pd.DataFrame:
            return hypo.locate(view, hypo.HypoOptions()).tables["events"]

        solve()  # The first call compiles the kernels and fills the tables of times, which iLoc has ready made.
        began_s = time.process_time()
        solving_s, events = timed(solve)
        processor_s = time.process_time() - began_s
        command = [sys.executable, "-m", "sootline", "relocate", "--method", "hypo", "--archive", folder / "archive"]
        whole_s, _ = timed(lambda: subprocess.run(command, capture_output=True, check=True), 2)
        return (
            f"{len(events)} real events of Tunisia, with {len(view.readings):,} readings\n"
            f"  {solving_s:>12.2f} s  Sootline, catalogue to tables, searching the globe: "
            f"{apart(events.set_index('event'), source / 'reference/truth.csv')}\n"
            f"  {processor_s:>12.2f} s  its processor time, over all cores\n"
            f"  {whole_s:>12.2f} s  the whole command, with the database\n"
            f"{_beside(source, folder, solving_s, whole_s)}"
        )


CASES = {"iloc": iloc}

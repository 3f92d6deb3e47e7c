"""Real readings with no events, and real bulletins of two agencies, from their files to the catalogue."""

import pandas as pd


def test_punas_readings_find_their_events(archive, command, reference):
    folder = reference / "location" / "puna"
    truth = pd.read_csv(folder / "readings.csv")
    truth.drop(columns="event").to_csv("loose.csv", index=False)
    command("ingest", folder / "stations.csv", folder / "model.csv", "loose.csv")
    command("associate")
    found = archive.show("readings", provenance=True).sort_values("source_line")
    pairs = pd.DataFrame({"true": truth["event"], "found": found["event"].to_numpy()}).query("found != ''")
    # Each true event is matched with one found event at most, and the other way round.
    matched = pairs.value_counts().reset_index().drop_duplicates("true").drop_duplicates("found")
    assert matched["count"].sum() / len(truth) >= 0.98


def test_wells_from_two_agencies_merges_back(archive, command, reference):
    folder = reference / "location" / "distant" / "wells_2008"
    events, readings = (pd.read_csv(folder / f"{name}.csv") for name in ("events", "readings"))
    command("ingest", folder / "stations.csv", folder / "model.csv")
    is_first = readings["station"].isin(sorted(set(readings["station"]))[::2])
    for agency, own, north_deg in (("ONE", readings[is_first], 0), ("TWO", readings[~is_first], 0.03)):
        names = {
            name: f"{agency}{number}"
            for number, name in enumerate(events["event"].sample(frac=1, random_state=len(own)))
        }
        origins = events.assign(latitude=events["latitude"] + north_deg)
        for what, table in (("events", origins), ("readings", own)):
            table.assign(event=table["event"].map(names)).to_csv(f"{agency}-{what}.csv", index=False)
        command("ingest", f"{agency}-events.csv", f"{agency}-readings.csv", "--agency", agency)
    command("merge", "--duplicates")
    origins = archive.show("origins").groupby("event")
    assert len(archive.catalogue().events) == origins.ngroups == 49
    assert set(origins["agency"].agg(frozenset)) == {frozenset({"ONE", "TWO"})} and set(origins.size()) == {2}
    assert set(origins["time"].nunique()) == {1} and set(origins["preferred"].sum()) == {1}
    assert len(archive.show("readings")) == len(readings) and archive.verify() == []

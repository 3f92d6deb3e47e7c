"""The methods' options as typed keywords. `keyword_writer` writes this file, so do not edit it."""

# fmt: off
from collections.abc import Sequence
from typing import Annotated, Literal, TypedDict

from .keywords import PathLike, RunLike, Selecting, SelectingReadings

Method = Literal[
    "omori",
    "hypo",
    "bayes",
    "fitness",
    "posterior",
    "swarm",
    "jhd",
    "dd",
]
Analysis = Literal[
    "statistics",
    "tomography",
    "semblance",
    "array-resolution",
    "channel-waves",
    "harmonics",
    "tremor",
]


class RelocateKeywords(SelectingReadings, total=False):
    k: Annotated[float | str | None,
        "(omori) Distance per second of S-P, in km/s; or `fit`, to fit it to each event that has four stations. "
        "By default, Vp Vs / (Vp - Vs) of the model down to the typical depth."]
    k_table: Annotated[str | None,
        "(omori) k by an event's mean S-P, such as 0.5:2,1:2.5,2:3. It is linear in between."]
    station_height_m: Annotated[float | None,
        "(omori) The height of the stations' plane in m. By default, their mean elevation."]
    plain: Annotated[bool | None,
        "(hypo, bayes, jhd) Use the given weights alone, so that blunders keep theirs. (dd) Link only the nearest"
        " neighbours of the start, and judge the links and not the picks."]
    taper_km: Annotated[Sequence[float] | None, "(hypo, bayes, jhd) Weights fall from full at NEAR to none at FAR."]
    fixed_depth_km: Annotated[float | None, "(hypo, bayes, jhd) Hold every event at this depth."]
    trial_depth_km: Annotated[float | None,
        "(hypo, bayes, jhd) The depth to start from, and to hold where the data cannot tell one. By default 5, or"
        " 10 if regional."]
    top_km: Annotated[float | None,
        "(hypo, bayes, fitness, posterior, swarm, jhd) The shallowest depth allowed. By default, the highest "
        "station's ground."]
    error_s: Annotated[float | None,
        "(hypo, bayes, jhd) The standard error of a reading of weight 1. By default, estimated from the "
        "catalogue's residuals."]
    model_error_percent: Annotated[float | None,
        "(hypo, bayes, posterior, swarm, jhd, dd) How far the model's travel times may be off. It widens the "
        "errors; with 0 they are the formal ones. Default: 3.0."]
    clocks: Annotated[str | None,
        "(hypo, bayes, jhd, dd) `check` finds bad clocks and takes only their differences; `trust` looks for "
        "none. The archive's clock records hold with both. By default `check`, unless the fit is plain."]
    prior_centre: Annotated[Sequence[float] | None,
        "(bayes) The prior's epicentre. By default, each event's nearest station."]
    prior_depth_km: Annotated[float | None, "(bayes) The prior's depth. Default: 10.0."]
    prior_width_km: Annotated[Sequence[float] | None, "(bayes) The prior's standard deviations. Default: 100.0 30.0."]
    time_percent: Annotated[Sequence[float] | None,
        "(bayes) The parts of the travel time that add to a reading's error. Default: 1.0 2.0."]
    cell_km: Annotated[float | None,
        "(fitness, posterior, swarm) The grid's spacing. By default 0.5 km, doubled until a wide region fits."]
    centre: Annotated[Sequence[float] | None,
        "(fitness, posterior, swarm) The grid's centre. By default, that of the stations."]
    half_width_km: Annotated[float | None,
        "(fitness, posterior, swarm) How far the grid reaches to each side. By default, as far as the S-P times "
        "allow."]
    bottom_km: Annotated[float | None,
        "(fitness, posterior, swarm) The grid's greatest depth. By default, as deep as the S-P times allow."]
    min_readings: Annotated[int | None,
        "(fitness, posterior, swarm) The fewest S-P times that an event needs. Default: 3."]
    max_rms_s: Annotated[float | None, "(fitness) A cell scores if its RMS is at most this. Default: 0.05."]
    floor_s: Annotated[float | None, "(fitness) A smaller RMS scores as this one does. Default: 0.01."]
    noise_s: Annotated[float | None,
        "(posterior, swarm) The error of an S-P of weight 1 before it was rounded. By default, the likeliest."]
    blunder_percent: Annotated[float | None,
        "(posterior, swarm) The share of readings that are taken to be wrong. Default: 1.0."]
    smoothing_cells: Annotated[float | None,
        "(swarm) How much the prior is smoothed. By default, 0.4 to 4 cells by cross-validation."]
    steps: Annotated[int | None,
        "(swarm) How often the prior is learnt again from the events. Default: 30. (jhd) The most steps to take. "
        "Default: 30. (dd) How many steps to take. Default: 12."]
    reference: Annotated[str | None,
        "(jhd) The station whose P correction is held. By default, the changes are centred on zero."]
    layers_km: Annotated[float | Sequence[float] | None,
        "(jhd) The layers' tops. By default the model's; one of under three layers is cut to suit the events' "
        "depths."]
    speed_percent: Annotated[float | None,
        "(jhd) Damping: how far a speed is expected to change. 0 holds the model. By default, chosen from the "
        "readings."]
    correction_s: Annotated[float | None,
        "(jhd) Damping: how far a correction is expected to change. 0 holds them. By default, chosen from the "
        "readings."]
    drift: Annotated[str | Sequence[str] | None,
        "(jhd) Solve for the drift of these stations' clocks too. `none` solves for no drift, even of a bad "
        "clock."]
    classic: Annotated[bool | None,
        "(jhd) Invert first arrivals with fixed damping, taking all errors as independent and counting every "
        "event in full."]
    from_run: Annotated[RunLike | None,
        "(dd) Start from this run. By default from the published locations, and else from `hypo`."]
    within_km: Annotated[float | None,
        "(dd) Neighbours lie no farther apart than this. By default 10, or more for distant stations or uncertain"
        " starts."]
    neighbours: Annotated[int | None, "(dd) How many of its nearest neighbours each event is linked to. Default: 15."]
    min_links: Annotated[int | None,
        "(dd) The fewest readings that neighbours share. By default 8, or less for a small network."]
    picks_only: Annotated[bool | None, "(dd) Leave out the archive's cross-correlation times."]


class ReplayKeywords(SelectingReadings, total=False):
    stations: Annotated[str | Sequence[str] | None, "(replay) The old network. By default, every station."]
    at: Annotated[str | None, "(replay) Take the stations as they stood then. By default, at their first epoch."]
    keep: Annotated[bool | None,
        "(replay) Keep the S-P times that were read, instead of computing them from the model."]
    pair: Annotated[str | Sequence[str] | None,
        "(replay) Where times are kept, the modern station that stands for an old one."]
    round_s: Annotated[float | None, "(replay) The step that S-P is rounded to; 0 for none. Default: 0.1."]
    scatter_s: Annotated[float | None, "(replay) Gaussian noise to add before rounding. Default: 0.0."]
    seed: Annotated[int | None, "(replay) The seed of the random noise. Default: 0."]
    k: Annotated[float | str | None,
        "(omori) Distance per second of S-P, in km/s; or `fit`, to fit it to each event that has four stations. "
        "By default, Vp Vs / (Vp - Vs) of the model down to the typical depth."]
    k_table: Annotated[str | None,
        "(omori) k by an event's mean S-P, such as 0.5:2,1:2.5,2:3. It is linear in between."]
    station_height_m: Annotated[float | None,
        "(omori) The height of the stations' plane in m. By default, their mean elevation."]
    plain: Annotated[bool | None,
        "(hypo, bayes, jhd) Use the given weights alone, so that blunders keep theirs. (dd) Link only the nearest"
        " neighbours of the start, and judge the links and not the picks."]
    taper_km: Annotated[Sequence[float] | None, "(hypo, bayes, jhd) Weights fall from full at NEAR to none at FAR."]
    fixed_depth_km: Annotated[float | None, "(hypo, bayes, jhd) Hold every event at this depth."]
    trial_depth_km: Annotated[float | None,
        "(hypo, bayes, jhd) The depth to start from, and to hold where the data cannot tell one. By default 5, or"
        " 10 if regional."]
    top_km: Annotated[float | None,
        "(hypo, bayes, fitness, posterior, swarm, jhd) The shallowest depth allowed. By default, the highest "
        "station's ground."]
    error_s: Annotated[float | None,
        "(hypo, bayes, jhd) The standard error of a reading of weight 1. By default, estimated from the "
        "catalogue's residuals."]
    model_error_percent: Annotated[float | None,
        "(hypo, bayes, posterior, swarm, jhd, dd) How far the model's travel times may be off. It widens the "
        "errors; with 0 they are the formal ones. Default: 3.0."]
    clocks: Annotated[str | None,
        "(hypo, bayes, jhd, dd) `check` finds bad clocks and takes only their differences; `trust` looks for "
        "none. The archive's clock records hold with both. By default `check`, unless the fit is plain."]
    prior_centre: Annotated[Sequence[float] | None,
        "(bayes) The prior's epicentre. By default, each event's nearest station."]
    prior_depth_km: Annotated[float | None, "(bayes) The prior's depth. Default: 10.0."]
    prior_width_km: Annotated[Sequence[float] | None, "(bayes) The prior's standard deviations. Default: 100.0 30.0."]
    time_percent: Annotated[Sequence[float] | None,
        "(bayes) The parts of the travel time that add to a reading's error. Default: 1.0 2.0."]
    cell_km: Annotated[float | None,
        "(fitness, posterior, swarm) The grid's spacing. By default 0.5 km, doubled until a wide region fits."]
    centre: Annotated[Sequence[float] | None,
        "(fitness, posterior, swarm) The grid's centre. By default, that of the stations."]
    half_width_km: Annotated[float | None,
        "(fitness, posterior, swarm) How far the grid reaches to each side. By default, as far as the S-P times "
        "allow."]
    bottom_km: Annotated[float | None,
        "(fitness, posterior, swarm) The grid's greatest depth. By default, as deep as the S-P times allow."]
    min_readings: Annotated[int | None,
        "(fitness, posterior, swarm) The fewest S-P times that an event needs. Default: 3."]
    max_rms_s: Annotated[float | None, "(fitness) A cell scores if its RMS is at most this. Default: 0.05."]
    floor_s: Annotated[float | None, "(fitness) A smaller RMS scores as this one does. Default: 0.01."]
    noise_s: Annotated[float | None,
        "(posterior, swarm) The error of an S-P of weight 1 before it was rounded. By default, the likeliest."]
    blunder_percent: Annotated[float | None,
        "(posterior, swarm) The share of readings that are taken to be wrong. Default: 1.0."]
    smoothing_cells: Annotated[float | None,
        "(swarm) How much the prior is smoothed. By default, 0.4 to 4 cells by cross-validation."]
    steps: Annotated[int | None,
        "(swarm) How often the prior is learnt again from the events. Default: 30. (jhd) The most steps to take. "
        "Default: 30. (dd) How many steps to take. Default: 12."]
    reference: Annotated[str | None,
        "(jhd) The station whose P correction is held. By default, the changes are centred on zero."]
    layers_km: Annotated[float | Sequence[float] | None,
        "(jhd) The layers' tops. By default the model's; one of under three layers is cut to suit the events' "
        "depths."]
    speed_percent: Annotated[float | None,
        "(jhd) Damping: how far a speed is expected to change. 0 holds the model. By default, chosen from the "
        "readings."]
    correction_s: Annotated[float | None,
        "(jhd) Damping: how far a correction is expected to change. 0 holds them. By default, chosen from the "
        "readings."]
    drift: Annotated[str | Sequence[str] | None,
        "(jhd) Solve for the drift of these stations' clocks too. `none` solves for no drift, even of a bad "
        "clock."]
    classic: Annotated[bool | None,
        "(jhd) Invert first arrivals with fixed damping, taking all errors as independent and counting every "
        "event in full."]
    within_km: Annotated[float | None,
        "(dd) Neighbours lie no farther apart than this. By default 10, or more for distant stations or uncertain"
        " starts."]
    neighbours: Annotated[int | None, "(dd) How many of its nearest neighbours each event is linked to. Default: 15."]
    min_links: Annotated[int | None,
        "(dd) The fewest readings that neighbours share. By default 8, or less for a small network."]
    picks_only: Annotated[bool | None, "(dd) Leave out the archive's cross-correlation times."]


class MatchKeywords(SelectingReadings, total=False):
    modern: Annotated[str | None,
        "The catalogue of modern events. By default, the old events' own outside the selection."]
    from_run: Annotated[RunLike | None, "Where the modern events are. By default, as published."]
    pair: Annotated[str | Sequence[str] | None,
        "The modern station that stands for an old one. By default, the nearest."]
    within_km: Annotated[float | None, "Unless the pairs are named, a stand-in is no farther than this. Default: 0.5."]
    max_rms_s: Annotated[float | None, "Two events match if their S-P times differ by no more. Default: 0.05."]
    min_readings: Annotated[int | None, "The fewest sites that they have in common. Default: 3."]
    most_pairs: Annotated[int | None, "How many of each event's best matches the layer `pairs` keeps. Default: 20."]


class AnalyseKeywords(Selecting, total=False):
    runs: Annotated[RunLike | Sequence[RunLike] | None,
        "(statistics) The runs to give magnitudes for. The first says which events count as located. Default: "
        "published."]
    bin_s: Annotated[float | None, "(statistics) The width of the S-P histograms' bins. Default: 0.2."]
    local_s: Annotated[float | None, "(statistics) Count the events whose shortest S-P is under this. Default: 2.0."]
    swarm_events: Annotated[int | None, "(statistics) The fewest events of a swarm. Default: 10."]
    swarm_factor: Annotated[float | None, "(statistics) How many times the background rate a swarm has. Default: 5.0."]
    background_per_day: Annotated[float | None,
        "(statistics) The rate of events outside swarms. By default, from the catalogue's quiet times."]
    timezone: Annotated[str | None, "(statistics) The zone of the days, months and years. Default: UTC."]
    paper: Annotated[bool | None,
        "(tomography) Yamamoto and Ida's settings: straight rays, no height correction and no damping."]
    picks: Annotated[bool | None, "(tomography) Use the P picks even if the catalogue has a table of residuals."]
    from_run: Annotated[RunLike | None,
        "(tomography) The run that gives the events' locations. By default, as published. (semblance) The run "
        "that gives the event's location. By default, as published."]
    without: Annotated[str | Sequence[str] | None,
        "(tomography, semblance, array-resolution, harmonics, tremor) Stations to leave out."]
    min_distance_km: Annotated[float | None,
        "(tomography) The least hypocentral distance of picks. By default, 2.5 network widths."]
    min_stations: Annotated[int | None,
        "(tomography) The fewest stations that an event needs. By default 12, or two thirds of fewer."]
    speed_km_s: Annotated[float | None,
        "(tomography) The P speed of a uniform background. By default the archive's model, or else 5.5."]
    block_km: Annotated[float | None, "(tomography) The blocks' width. By default, 0.8 of the stations' spacing."]
    rotation_deg: Annotated[float | None, "(tomography) Turn the blocks clockwise."]
    layers_km: Annotated[float | Sequence[float] | None,
        "(tomography) The layers' boundaries. By default, from the array."]
    centre: Annotated[Sequence[float] | None, "(tomography) A corner of the blocks. By default, the stations' centre."]
    min_rays: Annotated[int | None, "(tomography) A block with fewer rays gets no value. Default: 10."]
    min_length_km: Annotated[float | None,
        "(tomography) A block with less length of ray gets no value. By default, five widths."]
    damping_percent: Annotated[float | None,
        "(tomography) How large anomalies are expected to be. By default, from the trade-off curve."]
    smoothing: Annotated[float | None,
        "(tomography) Neighbours in a layer are expected to differ by an anomaly's size divided by this. Default:"
        " 2.0."]
    test_s_km: Annotated[float | None,
        "(tomography) The size of the checkerboard's anomalies. By default, that of the large anomalies."]
    test_noise: Annotated[float | None, "(tomography) The tests' noise, in the data's standard errors. Default: 1.0."]
    quick: Annotated[bool | None,
        "(tomography) Leave out the resolution, the errors and the tests. (tremor) Leave out the ranges."]
    rock_km_s: Annotated[float | None,
        "(tomography) The rock's P speed, for the melt fraction. By default, the background. (semblance) Allow "
        "for the stations' heights, with this speed between them."]
    melt_km_s: Annotated[float | None, "(tomography) The melt's P speed, for the melt fraction. Default: 2.5."]
    stations: Annotated[str | Sequence[str] | None,
        "(semblance, harmonics, tremor) The stations to use. By default, all that have waveforms. * stands for "
        "any letters. (array-resolution) The stations of the array. By default, all stations. * stands for any "
        "letters."]
    channels: Annotated[str | Sequence[str] | None,
        "(semblance, harmonics, tremor) The channels to use, such as EHZ or EH*."]
    band_hz: Annotated[Sequence[float] | None,
        "(semblance) The pass band in Hz. By default, from 1/80 to 1/5 of the sampling rate."]
    window_s: Annotated[float | None,
        "(semblance) The length of a window. By default, two periods of the band's middle. (harmonics, tremor) "
        "The length of a window. Default: 4.0."]
    step_s: Annotated[float | None,
        "(semblance) The time from one window to the next. By default, a window. (array-resolution) The time from"
        " one window to the next. By default, a tenth of a period. (harmonics, tremor) The time from one window "
        "to the next. By default half a window, and for tremor a whole one."]
    max_slowness_s_km: Annotated[float | None,
        "(semblance) How far the grid reaches east and north; sound needs 4. Default: 0.5. (array-resolution) The"
        " greatest slowness east and north, of the wavelets and of the grid. Default: 0.5."]
    nodes: Annotated[int | None,
        "(semblance) The nodes along each side of the grid. By default, from the array and the band."]
    normalise: Annotated[bool | None, "(semblance) Give every trace the same RMS, for stations of unknown gain."]
    coherent: Annotated[float | None, "(semblance) The semblance from which a window counts as coherent. Default: 0.6."]
    at: Annotated[str | Sequence[str] | None,
        "(semblance) Times to map, or seconds from the start. By default, the most coherent."]
    densities: Annotated[float | Sequence[float] | None,
        "(array-resolution) How many wavelets arrive in a period. By default ten in all, and 0.5, 1, 2, 3, 4 and "
        "6. (channel-waves) The densities above, in and below the layer, in g/cm³. By default, all alike."]
    period_s: Annotated[float | None,
        "(array-resolution) The period of the one-cycle wavelets, and the window's length. Default: 0.05. "
        "(channel-waves) The period of the source's one-cycle sine. Default: 0.2."]
    periods: Annotated[int | None, "(array-resolution) The length of each trial, in periods. Default: 60."]
    noise_percent: Annotated[float | None,
        "(array-resolution) The noise's RMS, against a wavelet's amplitude. Default: 2.0."]
    threshold: Annotated[float | None, "(array-resolution) The least semblance of a peak. Default: 0.3."]
    match_s_km: Annotated[float | None,
        "(array-resolution) How near a peak's slowness must be to a wavelet's. By default, 1/20 of the greatest."]
    match_s: Annotated[float | None,
        "(array-resolution) How near a peak's time must be to a wavelet's. By default, half a period."]
    trials: Annotated[int | None, "(array-resolution) The number of trials at each density. Default: 10."]
    seed: Annotated[int | None, "(array-resolution) The seed of the random wavelets. Default: 0."]
    layer_km_s: Annotated[float | None, "(channel-waves) Vp in the layer. Default: 7.0."]
    above_km_s: Annotated[float | None, "(channel-waves) Vp above the layer, where the array is. Default: 7.5."]
    below_km_s: Annotated[float | None, "(channel-waves) Vp below the layer. Default: 8.0."]
    poisson: Annotated[float | None, "(channel-waves) Poisson's ratio in, above and below the layer. Default: 0.25."]
    thickness_km: Annotated[float | None, "(channel-waves) The layer's thickness. Default: 5.0."]
    dip_deg: Annotated[float | None, "(channel-waves) The layer's dip; it rises toward the array. Default: 25.0."]
    depth_km: Annotated[float | None, "(channel-waves) The depth of the explosive source. Default: 71.0."]
    distance_km: Annotated[float | None,
        "(channel-waves) The distance from the epicentre to the array. Default: 137.0."]
    above_base_km: Annotated[float | None,
        "(channel-waves) The source's height above the layer's base. By default, a tenth of the thickness."]
    reflections: Annotated[int | None,
        "(channel-waves) The most reflections that a ray makes in the layer. Default: 6."]
    coda_from_s: Annotated[float | None,
        "(channel-waves) The coda begins so long after the first arrival. Default: 2.0."]
    fundamental_hz: Annotated[Sequence[float] | None,
        "(harmonics, tremor) The band in which to look for the fundamental. By default, 2 to 120 cycles a window."]
    modes: Annotated[int | None, "(harmonics, tremor) How many modes to follow, the fundamental included. Default: 2."]
    prominence_db: Annotated[float | None, "(harmonics, tremor) A mode that stands out less is weak. Default: 8.0."]
    source: Annotated[Sequence[float] | None, "(tremor) The epicentre, such as the crater."]
    sites: Annotated[PathLike | None,
        "(tremor) A table of station, component and factor, by which waveforms are divided."]
    site_events: Annotated[str | Sequence[str] | None,
        "(tremor) Distant earthquakes to measure the site factors from. * is all that were recorded."]
    site_window_s: Annotated[float | None,
        "(tremor) How much of each distant earthquake to use, from its first arrival. Default: 60.0."]
    site_band_hz: Annotated[Sequence[float] | None,
        "(tremor) The band in which site factors are measured. Default: 1.0 3.0."]
    reference: Annotated[str | None, "(tremor) The station whose factors are 1. By default, the most deeply buried."]
    depths_km: Annotated[float | Sequence[float] | None,
        "(tremor) The first and last source depths below the surface, and the step. Default: 0.1,2.0,0.1."]
    half_band_hz: Annotated[float | None,
        "(tremor) Half the width of the band in which a mode is measured. It widens on a fast glide. Default: "
        "0.05."]
    delay_km_s: Annotated[float | None,
        "(tremor) The speed for the stations' delays. By default, Vs in the top 0.5 km."]
    starts: Annotated[int | None, "(tremor) Random starts at each depth. Default: 100."]
    model_error_percent: Annotated[float | None,
        "(tremor) How far the speeds are changed, for the ranges. Default: 5.0."]


class AssociateKeywords(TypedDict, total=False):
    clock_s: Annotated[float | None, "How far two stations' clocks may disagree. Default: 60.0."]
    min_stations: Annotated[int | None, "The fewest stations that make a new event. Default: 1."]
    odds: Annotated[float | None,
        "A reading stays loose unless its event is this many times as likely as any other. Default: 3.0."]
    aperture_km: Annotated[float | None, "The width of the network, for stations with no position. Default: 100.0."]

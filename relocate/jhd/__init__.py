"""Joint hypocentre determination, as in VELEST (Kissling et al., 1994): events, speeds and corrections together."""
import numpy as np
import pandas as pd
from scipy import sparse
from ...catalogue.observations import arrivals
from .. import hypo, water
from ..solutions import solve
from .options import JhdOptions
from .unknowns import *
from .damping import *
from .inversion import *

def locate(catalogue, options):
    observations = water.unweighted(arrivals(catalogue), catalogue.model)
    now = hypo.solved(observations, catalogue.model, options)
    start = in_layers(catalogue.model, now, options.layers_km, options.speed_percent != 0)
    u = Unknowns(observations, start, Corrections.by_wave(observations), sparse.csr_array((len(observations.rows), 0)))
    used = observations.rows[observations.rows["weight"] > 0]
    ref = observations.sites["station"].iloc[used["site"]].value_counts().index[0]
    prior = Prior.of(u, now, options, ref)
    now = solve(observations, start, now.settings)
    inv = invert(prior, now, np.zeros(len(u)))
    final = hypo.solved(u.observations_at(inv.change, inv.phase), u.model_at(inv.change), options)
    eq = equations_at(prior, final, inv.change, inv.regions)
    cov = np.zeros((len(u),)*2)
    cov[np.ix_(prior.free, prior.free)] = np.linalg.inv(eq.reduced(prior.free, inv.damping.path_ratio)[0]/final.settings.error_s**2 + prior.inverse(inv.damping))
    r = hypo.with_errors(final, eq.passed_on_km2(cov))
    r.summary.update(d=np.round(inv.damping,3).tolist(), regions=inv.regions.max()+1, steps=len(inv.rms_s), quiet=int((say(final)<.5).sum()))
    return r

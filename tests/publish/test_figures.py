from pathlib import Path

import numpy as np
import pytest

from sootline.errors import BadOption, NotFound
from sootline.publish.figures import FIGURES


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_that_does_not_suit_a_run_says_so(archive, three_runs, name):
    run = archive.analyse("statistics")
    if name in ("counts", "s-p-years", "s-p-quarters"):
        assert archive.plot(run, "figure.pdf", figure=name).axes
    else:
        with pytest.raises((BadOption, NotFound)):
            archive.plot(run, figure=name)


@pytest.mark.parametrize("name", ["map", "shifts", "histograms", "slices", "resolution", "construction"])
def test_every_map_is_at_equal_scales(archive, three_runs, name):
    run = "omori" if name == "construction" else "fitness"
    figure = archive.plot(run, "figure.svg", figure=name, against="hypo")
    assert Path("figure.svg").stat().st_size > 5000
    maps = [axes for axes in figure.axes if axes.get_aspect() == 1]
    assert bool(maps) == (name not in ("histograms", "resolution"))
    scales = [abs(axes.transData.get_affine().get_matrix()[axis, axis]) for axes in maps for axis in (0, 1)]
    assert scales == pytest.approx(scales[:1] * len(scales), rel=0.01)
    assert all(np.ptp(axes.get_xlim()) < 60 for axes in maps)

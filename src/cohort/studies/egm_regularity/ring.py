"""The catheter as a ring, coloured by each index."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from cohort.report.plots import panels, wrapped
from cohort.studies.egm_regularity.features import ACL_IQR, FEATURES, MRI, NEIGHBOURS, OI
from cohort.studies.interface import Details
from cohort.studies.measuring import account_of

EXPLANATION = (
    "Whole-record medians; grey bipoles are not used. The last two rings colour the link from each "
    "bipole to the next. An open ring is a straight catheter."
)
_RANGES = {MRI: (0, 1), OI: (0, 1), "neighbour_similarity": (0, 1)}


def ring_diagram(details: Details) -> tuple[Figure, pd.DataFrame]:
    account = account_of(details)
    links = pd.DataFrame(account["links"], columns=["bipole", "similarity", "delay_ms"])
    links = links.rename(columns={name.removeprefix("neighbour_"): name for name in NEIGHBOURS})
    names = [MRI, OI, ACL_IQR, "dominant_frequency_hz", *NEIGHBOURS]
    table = pd.DataFrame(account["bipoles"]).merge(links, how="left")[["bipole", *names]]
    figure, axes = panels(2, 3, row_height_in=2.15, layout=None)
    figure.subplots_adjust(left=0.03, right=0.95, top=0.93, bottom=0.04, wspace=0.15, hspace=0.25)
    # Only what differs between the names is written on the ring.
    prefix = table["bipole"].str.extract(r"^(\D*)")[0]
    labels = table["bipole"]
    if prefix.nunique() == 1 and len(table) > 1:
        labels = labels.str.removeprefix(prefix[0])
    sizes = [1.0] * len(table) + ([] if details["closed"] else [len(table) / 4])
    for panel, name in zip(axes.flat, names, strict=True):
        values = table[name].to_numpy(float)
        known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        scale = ScalarMappable(
            Normalize(*_RANGES.get(name, (known.min() - 0.5, known.max() + 0.5))),
            colormaps["viridis"].with_extremes(bad="0.8"),
        )
        turn = 90 - 180 / sum(sizes) * (name in NEIGHBOURS)
        panel.pie(
            sizes,
            labels=[*labels, ""][: len(sizes)],
            colors=[*scale.to_rgba(values), "white"],
            startangle=turn,
            counterclock=False,
            wedgeprops={"width": 0.38, "edgecolor": "white"},
            textprops={"size": 7},
        )
        panel.set_title(wrapped({**FEATURES, **NEIGHBOURS}[name].with_unit, 40), size=8.5)
        figure.colorbar(scale, ax=panel, shrink=0.7, pad=0.1)
    return figure, table

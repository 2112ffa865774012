"""Make the coastlines and borders that maps are drawn on, from npm's world-atlas 2.0.2.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python assets/derive_outlines.py package/countries-10m.json hawkes_explorer/plots/maps/outlines.npz
"""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np


def arcs_in(nested):
    """The indices of the arcs in a TopoJSON geometry, where a negative one is reversed."""
    return (
        [max(nested, ~nested)] if isinstance(nested, int) else [k for part in nested for k in arcs_in(part)]
    )


if __name__ == "__main__":
    atlas = json.loads(Path(sys.argv[1]).read_text())
    countries = atlas["objects"]["countries"]["geometries"]
    uses = Counter(k for country in countries for k in arcs_in(country.get("arcs", [])))
    arcs = [np.cumsum(atlas["arcs"][k], axis=0) for k in sorted(uses)]
    np.savez_compressed(
        sys.argv[2],
        steps=np.diff(np.concatenate(arcs), axis=0, prepend=0).T.astype(np.int32),
        lengths=np.array([len(arc) for arc in arcs], np.int32),
        is_border=np.array([uses[k] > 1 for k in sorted(uses)]),
        scale=atlas["transform"]["scale"],
        corner=atlas["transform"]["translate"],
    )

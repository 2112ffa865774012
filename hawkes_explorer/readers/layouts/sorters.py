"""The folders of spike sorters: those that Kilosort writes and Phy curates, and SpikeInterface's."""

import csv
import json
import re
from contextlib import suppress
from dataclasses import replace
from operator import ne

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.decoding import decode
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats.arrays import from_spike_vector, load_npy
from hawkes_explorer.readers.options import setting
from hawkes_explorer.readers.table import Table, counted

_TIMES = ("spike_times.npy", "spikes.times.npy")
_CLUSTERS = ("spike_clusters.npy", "spikes.clusters.npy", "spike_templates.npy")
_GROUPS = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_kslabel.tsv")
_INFO = "numpysorting_info.json"
_GRADE = re.compile(r"(label|quality)\.npy$", re.IGNORECASE)
_RATE = re.compile(
    rb"^(?:\xef\xbb\xbf)?[ \t]*sample_rate\s*(?::\s*\w+\s*)?="
    rb"(?:\s*[a-z][\w.]*\()?([^#;)\r\n]*)\)?([^#;\r\n]*)",
    re.MULTILINE,
)
"""params.py is searched as text, and never run."""


def is_sorting(files: list[File]) -> bool:
    names = {file.path.name.lower() for file in files}
    return not names.isdisjoint(_TIMES) or {_INFO, "spikes.npy"} <= names


def parse_sorting(files: list[File], everything: list[File]) -> Table:
    """`files` are those of one folder."""
    found = {file.path.name.lower(): file for file in files}
    if _INFO not in found:
        return _phy(found)
    folder = found[_INFO].path.parent
    try:
        about, spikes = json.loads(found[_INFO].read()), load_npy(found["spikes.npy"].read(), str(folder))
        ids, rate, units = np.array(about["unit_ids"]), about["sampling_frequency"], spikes["unit_index"]
        table = from_spike_vector(
            str(folder), spikes["sample_index"], ids[units], spikes["segment_index"], rate
        )
    except (KeyError, IndexError, TypeError, json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{folder} is not a whole sorting of SpikeInterface's. Save it again.") from error
    for file in everything:
        if file.path.parent == folder / "properties" and _GRADE.search(file.path.name):
            with suppress(InputError):  # Some are pickled.
                if (values := load_npy(file.read(), file.name)).shape == ids.shape:
                    table = table.with_columns({file.path.stem: table_of("", [values]).data.column(0)}, units)
    return table


def _phy(found: dict[str, File]) -> Table:
    timing, sorting = (next((found[n] for n in names if n in found), None) for names in (_TIMES, _CLUSTERS))
    assert timing is not None
    name = timing.name if str(timing.path.parent) == "." else str(timing.path.parent)
    columns = {"time": load_npy(timing.read(), timing.name).ravel()}
    if sorting:
        columns["cluster"] = load_npy(sorting.read(), sorting.name).ravel()
        if len(columns["cluster"]) != len(columns["time"]):
            raise InputError(
                f"{sorting.name} and {timing.name} differ in length. Take both from one sorting."
            )
    table = replace(table_of(name, columns), layout="Phy").implying(time="time", mark="none")
    if not sorting:
        table = table.noted(
            "There is no spike_clusters.npy, so all spikes are one component. Open the whole folder."
        )
    elif grouping := [found[name] for name in _GROUPS if name in found]:
        table = _with_groups(table, grouping)
    if timing.path.name == _TIMES[1]:
        return table.implying(time_unit="s")
    rate = _sample_rate(found["params.py"].read()) if "params.py" in found else None
    if rate and not (columns["time"].dtype.kind == "f" and (columns["time"] % 1).any()):
        return table.implying(sample_rate=rate)
    return table.implying(time_unit="plain").noted(
        f"No params.py gives the sampling rate, so times stay as they are unless {setting('sample_rate')} "
        "is set."
    )


def _sample_rate(parameters: bytes) -> float | None:
    """The last one set, if the whole of it is a number. Of 30 * 1000, no part is taken."""
    number, rest = [(b"", b""), *_RATE.findall(parameters)][-1]
    try:
        rate = float(number.strip(b" \t'\""))
    except ValueError:
        return None
    return rate if 0 < rate < float("inf") and not rest.strip() else None


def _with_groups(table: Table, files: list[File]) -> Table:
    """Each cluster's label: good, mua or noise. Phy lists only those that were curated by hand."""
    labels: dict[str, dict[str, str]] = {"group": {}, "KSLabel": {}}
    for file in reversed(files):
        header, *lines = decode(file.read(), file.name).data.decode().split("\n")
        separator = next((sign for sign in "\t,;" if sign in header), " ")
        names, *rows = (
            [cell.strip() for cell in row] for row in csv.reader([header, *lines], delimiter=separator)
        )
        for row in rows:
            for name, label in zip(names, row, strict=False):
                if name in labels and label not in ("", "unsorted"):
                    labels[name][row[0]] = label
    encoded = pc.dictionary_encode(table.data["cluster"]).combine_chunks()
    clusters = [f"{cluster:.0f}" for cluster in encoded.dictionary.to_pylist()]
    by_hand = [labels["group"].get(cluster, "unsorted") for cluster in clusters]
    groups = [
        labels["group"].get(cluster) or labels["KSLabel"].get(cluster, "unsorted") for cluster in clusters
    ]
    if not labels["group"] or groups == by_hand:
        return table.with_columns({"group": pa.array(groups)}, encoded.indices)
    table = table.with_columns({"group": pa.array(groups), "curated": pa.array(by_hand)}, encoded.indices)
    return table.noted(
        f"The column 'group' has Kilosort's label for {counted(sum(map(ne, groups, by_hand)), 'cluster')} "
        "that nobody has curated. The column 'curated' has only those given by hand."
    )

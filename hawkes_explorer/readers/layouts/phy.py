"""The folders that Kilosort writes and Phy curates."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.columns import as_text, table_of
from hawkes_explorer.readers.decoding import decode
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats.arrays import load_npy
from hawkes_explorer.readers.options import ReadOptions, setting
from hawkes_explorer.readers.table import Column, Table
from hawkes_explorer.readers.text.delimited import parse_text
from hawkes_explorer.work import silent

_TIMES = ("spike_times.npy", "spikes.times.npy")
_CLUSTERS = ("spike_clusters.npy", "spikes.clusters.npy", "spike_templates.npy")
_GROUPS = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_kslabel.tsv")
_RATE = re.compile(
    rb"^(?:\xef\xbb\xbf)?[ \t]*sample_rate\s*(?::\s*\w+\s*)?="
    rb"(?:\s*[a-z][\w.]*\()?([^#;)\r\n]*)\)?([^#;\r\n]*)",
    re.MULTILINE,
)
"""params.py is searched as text, and never run."""


def is_phy(files: list[File]) -> bool:
    return any(file.path.name.lower() in _TIMES for file in files)


def parse_phy(files: list[File]) -> Table:
    """`files` are those of one folder."""
    found = {file.path.name.lower(): file for file in files}
    timing, sorting, grouping = (
        next((found[n] for n in names if n in found), None) for names in (_TIMES, _CLUSTERS, _GROUPS)
    )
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
    elif grouping:
        table = replace(
            table, data=table.data.append_column("group", _groups(table.data["cluster"], grouping))
        )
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


def _groups(clusters: Column, file: File) -> Column:
    """Each spike's label: good, mua or noise."""
    labels = parse_text(decode(file.read(), file.name).data, file.name, ReadOptions(header=True), silent).data
    column = next(
        (name for name in ("group", "KSLabel") if name in labels.column_names), labels.column_names[-1]
    )
    positions = pc.index_in(as_text(clusters), as_text(labels.column(0)).combine_chunks())
    return as_text(labels[column]).take(positions).fill_null("unsorted")

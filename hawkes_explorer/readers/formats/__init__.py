"""One file as a table, whatever its format. The content decides which that is, not the name."""

import re

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.decoding import decode
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats import (
    arrays,
    bulletins,
    columnar,
    documents,
    hdf5,
    markup,
    matlab,
    nwb,
    rdata,
    records,
    workbook,
)
from hawkes_explorer.readers.formats.trees import from_tree
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.table import Table
from hawkes_explorer.readers.text.delimited import parse_text
from hawkes_explorer.work import Progress

_REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code when loaded. Save the events as CSV, Parquet or npz",
    rb"%PDF": "a PDF. Save the table as CSV",
    rb"SQLite f": "a database. Export the table of events as CSV",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": "a kind of archive that is not read. Unpack it first",
}
_MATLAB_4 = re.compile(rb"(?s)..\0\0.{8}[\0\1]\0\0\0|\0\0.{10}\0\0\0[\0\1]")
"""That version has no mark, but starts with a small code, two sizes and a flag."""
_ASIDE = re.compile(rb"^(//|```|#).*", re.MULTILINE)
"""Comments and code fences, which no line of JSON can be."""
_PREFORMATTED = re.compile(rb"<pre>", re.IGNORECASE)
"""The search pages of SCEDC and NCEDC are saved as text inside HTML."""
_TAG = re.compile(rb"<[^<>\n]*>")
_STAMP = re.compile(rb'\[[^"{\n]{0,60}\d:\d\d|\[ *[\d.,]+\] +[^\s\]]')
"""A log's line may start like a JSON list."""
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*(?:[\[{"\]]|(?:[-+\d.eE]+|null|NaN)\s*(?:[,\]]|$)))')


def parse_file(file: File, options: ReadOptions, progress: Progress) -> Table:
    head = file.head()
    for magic, what in _REFUSED.items():
        if re.match(magic, head):
            raise InputError(f"{file.name} is {what}.")
    if head.startswith(b"\x89HDF"):
        return nwb.parse_nwb(file, options) or from_tree(hdf5.load_tree(file, options), file.name, options)
    if re.match(rb"MATLAB \d\.\d MAT-file", head) or (file.path.suffix == ".mat" and _MATLAB_4.match(head)):
        return matlab.parse_matlab(file, options)
    if rdata.MAGIC.match(head):
        return rdata.parse_rdata(file, options)
    if head.startswith(workbook.OLD_OFFICE):
        return workbook.parse_workbook(file, options, progress)
    if head.startswith((b"PAR1", b"ARROW1")):
        return columnar.parse_columnar(file, options)
    if head.startswith(b"\x93NUMPY"):
        return arrays.from_array(file.name, arrays.load_npy(file.read(), file.name), options)
    if head.startswith(b"PK\x03\x04"):
        if b".npy" in head or file.path.suffix.lower() == ".npz":
            return arrays.parse_npz(file, options)
        return workbook.parse_workbook(file, options, progress)
    if file.path.suffix.lower() in records.ANNOTATORS and re.search(rb"[\0-\x08]", head):
        return records.parse_annotations(file)
    return _parse_text(file, options, progress)


def _without_asides(data: bytes) -> bytes:
    signs = (b"//", b"```", b"#")
    return _ASIDE.sub(b"", data) if data.startswith(signs) or any(b"\n" + s in data for s in signs) else data


def _parse_text(file: File, options: ReadOptions, progress: Progress) -> Table:
    text = decode(file.read(), file.name, options.encoding)
    data, start = text.data, text.data[:4096].lstrip()
    if start.startswith(b"<") and (listing := _PREFORMATTED.search(data[:4096])):
        limits.check_lines(data, file.name)
        data, start = _TAG.sub(b"", data[listing.end() :]), b""
    if re.match(rb"<[?!a-zA-Z]", start) and not re.match(rb"<\w+>[,;\t]", start):
        table = markup.parse_xml(data, file.name, progress)
    elif data.startswith(b"From ") and records.MESSAGE.match(data) and not options.separator:
        table = records.parse_mbox(data, file.name)
    elif _JSON.match(_ASIDE.sub(b"", start)) and not _STAMP.match(start) and options.separator is None:
        limits.check_bytes(len(data), limits.TREE_BYTES, f"The JSON in {file.name}")
        table = documents.parse_json(_without_asides(data), file.name, options, progress)
    else:
        known = None if options.layout or options.separator else bulletins.parse_bulletin(data, file.name)
        known = known or arrays.from_lines(data, file.name, options)
        table = known or parse_text(data, file.name, options, progress)
    return table.noted(text.note) if text.note else table

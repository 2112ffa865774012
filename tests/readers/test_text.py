"""Text as people save it gives the same events, and whatever is left out is reported."""

import numpy as np
import pytest

from hawkes_explorer.errors import AmbiguousInputError
from hawkes_explorer.readers.text import delimited
from tests.readers.sample import (
    CSV,
    FRAME,
    ISO,
    SIDES,
    SIZES,
    N,
    assert_is_sample,
    reading,
    said,
    skips,
    text,
)

HEADER, *ROWS = CSV.splitlines()
BODY = "\n".join(ROWS) + "\n"


def with_row(row, at=10):
    return "\n".join([HEADER, *ROWS[:at], row, *ROWS[at:]]) + "\n"


def with_column(name, cells):
    return "\n".join(f"{a},{b}" for a, b in zip([HEADER, *ROWS], [name, *cells], strict=True)) + "\n"


FORMS = {
    "plain": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 with no mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "cp1252": text(header="Zeit,Seite,Größe").encode("cp1252"),
    "cp1251": text(header="Время,Тип,Объём").encode("cp1251"),
    "gbk": text(header="时间,类型,数量").encode("gbk"),
    "shift-jis": text(header="日時,種別,数量").encode("cp932"),
    "stray byte": with_column("note", ["é"] * N).encode().replace("é".encode(), b"\xe9", 1),
    "nul": CSV.replace("buy", "buy\0"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "no final line end": CSV.strip(),
    "tabs": text(separator="\t"),
    "semicolons": text(separator=";"),
    "bars": text(separator="|"),
    "tildes": text(separator="~"),
    "blanks": text(separator=" "),
    "blank after comma": text(separator=", "),
    "aligned": FRAME.to_string(index=False),
    "aligned with an index": FRAME.to_string(),
    "aligned, date and time under one name": FRAME.to_string(index=False).replace("T", " "),
    "markdown": "| " + text(separator=" | ").replace("\n", " |\n| ").removesuffix("| "),
    "decimal commas": text(separator=";").replace(".", ","),
    "decimal commas between blanks": text(separator=" ").replace(".", ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "inside a web page": f"<HTML><BODY><PRE>\n{CSV}</PRE></BODY></HTML>",
    "sep line": "sep=;\n" + text(separator=";"),
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators but for the header": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "pandas index": FRAME.to_csv(),
    "R row names": FRAME.to_csv(index_label=False),
    "titles": "Trades of 2024, by side\nExported,2024-03-31\nRows,60\n\n" + CSV,
    "padded title": "Trades,,\n,,\n" + CSV,
    "metadata of the same width": "Rows,of,60\n" + CSV,
    "comments": "# a, b, c\n% more\n" + with_row("# 2024-03-01T00:00:00,buy,1"),
    "commented header": "# exported\n#" + CSV,
    "units row": HEADER + "\nUTC,-,kg\n" + BODY,
    "two header rows": "When,What,What\n" + CSV,
    "rule": HEADER + "\n-----,---,---\n" + BODY,
    "footer": CSV + "\nTotal,,312.5\nEnd of report\n",
    "empty rows": with_row("\n,,\n  "),
    "repeated header": with_row(HEADER),
    "upper case": text(header="TIME,SIDE,SIZE"),
    "french": text(header="Horodatage,Catégorie,Quantité"),
    "unknown language": text(header="amser,ochr,maint"),
    "no header": BODY,
    "no header, with a title": "My trades\n" + BODY,
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "shuffled": FRAME.sample(frac=1, random_state=0).to_csv(index=False),
    "columns reversed": FRAME.iloc[:, ::-1].to_csv(index=False),
    "quoted line breaks": with_column("note", ['"one,\ntwo"'] * N),
    "quoted line breaks before the time": FRAME.assign(a="#one,\ntwo").iloc[:, ::-1].to_csv(index=False),
    "hashtags first": FRAME.assign(a=["#x", "y"] * (N // 2)).iloc[:, ::-1].to_csv(index=False),
    "a quote never closed": with_column("note", ['"open', *["x"] * (N - 1)]),
    "two stray quotes": with_column("note", ['"open', "x", "x", 'shut"', *["x"] * (N - 4)]),
    "an unquoted comma": with_column("note", ["x", "Cobb, CA", *["x"] * (N - 2)]),
    "free text after blanks": with_column("note", ["a b c d"[: 1 + i % 7] for i in range(N)]).replace(
        ",", " "
    ),
    "a second date": with_column("updated", ISO[::-1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_events(form):
    assert_is_sample(reading(FORMS[form]).catalog)


def test_skipped_rows_are_reported_by_reason_and_line():
    lines = ["Title", HEADER, *ROWS[:3], "", "soon,buy,1", ",buy,1", "# aside", "2024-02-30,buy,1", *ROWS[3:]]
    result = reading("\n".join(lines))
    assert_is_sample(result.catalog)
    assert skips(result) == {
        "a title or comment above the data": (1, (1,)),
        "empty": (1, (6,)),
        "the time is not a finite number or a real date": (2, (7, 10)),
        "the time is empty or NaN": (1, (8,)),
        "a comment": (1, (9,)),
    }
    assert all(str(skipped) in result.notes for skipped in result.skipped)


def test_line_numbers_hold_across_blocks_and_quoted_line_breaks(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK", 300)
    content = with_column("note", ['"a\nb"' if i % 9 == 0 else "c" for i in range(N)]) + "never,buy,1,c\n"
    result = reading(content)
    assert_is_sample(result.catalog)
    assert result.skipped[0].lines == (content.count("\n"),)


def test_a_column_may_change_from_whole_numbers_to_fractions_between_the_samples(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK", 2000)
    sizes = [2.5 if i == 1501 else i % 7 for i in range(3000)]
    content = "time,size\n" + "".join(f"{i / 8},{size}\n" for i, size in enumerate(sizes))
    assert reading(content).catalog.marks.tolist() == sizes


def test_a_totals_row_is_no_event():
    result = reading(
        "side,time\n" + "".join(f"{s},{i * 1.5}\n" for i, s in enumerate(SIDES)) + "Total,2655\n"
    )
    assert len(result.catalog) == N
    assert skips(result) == {"a row of totals": (1, (N + 2,))}


def test_a_row_cut_short_by_the_end_of_the_file_is_no_event():
    result = reading(CSV + "2024-03-20")
    assert_is_sample(result.catalog)
    assert skips(result) == {"the file ends in the middle of the row": (1, (N + 2,))}


def test_a_last_time_that_may_be_cut_short_is_pointed_out():
    assert said(reading("time\n100.5\n101.25\n107.5\n110.75\n11"), "may be cut short")


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "big", "inf"])
def test_an_event_with_no_mark_stays(cell):
    result = reading(with_row(f"2024-04-01T00:00:00,buy,{cell}"))
    np.testing.assert_array_equal(result.catalog.marks, [*SIZES, np.nan])
    assert said(result, "without a mark: there are 1")


def test_a_short_row_keeps_its_event():
    result = reading(with_row("2024-04-01T00:00:00,buy"))
    np.testing.assert_array_equal(result.catalog.marks, [*SIZES, np.nan])
    assert said(result, "too few cells")


def test_an_empty_cell_in_aligned_text_does_not_shift_the_next():
    rows = [f"{iso}  {'' if i == 5 else 2.5:>4}  {7.0:>5}" for i, iso in enumerate(ISO)]
    marks = reading("\n".join([f"{'time':19}   mag  depth", *rows, ""])).catalog.marks
    np.testing.assert_array_equal(marks, [np.nan if i == 5 else 2.5 for i in range(N)])


def test_a_row_with_a_cell_too_few_is_not_guessed_at():
    rows = [f"{iso} {'' if i == 5 else i % 3 * 2.25} {i * 7.5}" for i, iso in enumerate(ISO)]
    result = reading("\n".join(["time mag depth", *rows, ""]))
    assert len(result.catalog) == N
    assert np.isnan(result.catalog.marks[5])


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["1,234.5", "-2.5", "3"], "\t"),
        (["1.234,5", "-2,5", "3"], ";"),
        (["1 234,5", "−2,5", "3"], ";"),
        (["1'234.5", "2.5-", "+3"], ";"),
        (["$1,234.50", "(2.50)", "$3.00"], "|"),
        (["1.2345E3", "-.25e1", "３"], ","),
        (["1.2345D+03", "-2.5", "3."], ","),
    ],
)
def test_spellings_of_numbers(cells, separator):
    rows = [separator.join(row) for row in zip(["time", *ISO], ["size", *cells], strict=False)]
    assert reading("\n".join(rows)).catalog.marks.tolist() == [1234.5, -2.5, 3]


@pytest.mark.parametrize(("mark", "other"), [",.", ".,"])
def test_a_mark_that_may_part_thousands_is_asked_about(mark, other):
    content = f"time\tsize\n{ISO[0]}\t1{mark}500\n{ISO[1]}\t200\n{ISO[2]}\t12{mark}250\n"
    with pytest.raises(AmbiguousInputError, match="--decimal"):
        reading(content)
    assert reading(content, decimal=other).catalog.marks.tolist() == [1500, 200, 12250]
    assert reading(content, decimal=mark).catalog.marks.tolist() == [1.5, 200, 12.25]


def test_a_point_that_may_part_thousands_is_read_as_decimals_without_other_evidence():
    content = f"time;size\n{ISO[0]};1.500\n{ISO[1]};2.125\n{ISO[2]};12.250\n"
    assert reading(content).catalog.marks.tolist() == [1.5, 2.125, 12.25]


@pytest.mark.parametrize(
    "content",
    [
        "0.5\n1.05\n2.25\n7\n",
        "t\n0,5\n1,05\n2,25\n7\n",
        "0,5\n1,05\n2,25\n7\n",
        "# spikes\n 5.0e-01\n 1.05e+00\n 2.25e+00\n 7.0e+00\n",
        "7\n0.5\n2.25\n1.05",
    ],
)
def test_a_bare_column_of_times(content):
    catalog = reading(content).catalog
    assert (catalog.times.tolist(), catalog.time_unit, catalog.marks) == ([0.5, 1.05, 2.25, 7], None, None)


def test_two_integers_or_one_decimal_is_asked_about():
    content = "1,5\n2,25\n2,75\n4,1\n6,3\n"
    with pytest.raises(AmbiguousInputError) as caught:
        reading(content)
    assert (caught.value.option, caught.value.choices) == ("separator", (",", "none"))
    assert reading(content, separator="none").catalog.times.tolist() == [1.5, 2.25, 2.75, 4.1, 6.3]


def test_duplicates_are_reported_and_dropped_only_if_asked():
    content = CSV + ROWS[3] + "\n" + ROWS[4].replace(",", ",other", 1) + "\n"
    kept, dropped = reading(content), reading(content, drop_duplicates=True)
    assert len(kept.catalog) == N + 2
    assert said(kept, f"Duplicate rows are kept: there are 1, the first at line {N + 2}")
    assert len(dropped.catalog) == N + 1
    assert skips(dropped) == {"a duplicate of an earlier row": (1, (N + 2,))}


def test_names_stay_as_they_are_written():
    names = ["007", "<b>x</b>", "=1+1", "NA"]
    content = "time,component\n" + "".join(f"{i}.5,{names[i % 4]}\n" for i in range(12))
    assert sorted(reading(content).catalog.names) == names


def test_the_header_and_the_encoding_can_be_given():
    assert len(reading("1\n2.5\n3.25\n9\n", header=True).catalog) == 3
    content = "time,component\n1.5,ÿ\n2.5,a\n".encode("mac_roman")
    assert reading(content, encoding="mac_roman").catalog.names == ("a", "ÿ")

"""An analysis as a file, which is data only; and the account of its events that a saved fit holds."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from glob import glob
from pathlib import Path
from typing import Any

import numpy as np

from hawkes_explorer import __version__
from hawkes_explorer.analysis.events import Files, Held
from hawkes_explorer.analysis.results import Results
from hawkes_explorer.analysis.value import Analysis, Source, plain
from hawkes_explorer.errors import InputError
from hawkes_explorer.fit.saving import SAME_NORMS
from hawkes_explorer.model import storage
from hawkes_explorer.words import listed

KIND = "hawkes-explorer analysis"
FORMAT = 1
_OPENING = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{.{0,200}?"kind"\s*:\s*"%b"' % KIND.encode(), re.DOTALL)


def is_analysis(data: bytes) -> bool:
    """Whether a file begins as a saved analysis does."""
    return _OPENING.match(data) is not None


def is_fit(data: bytes) -> bool:
    """Whether it begins as a saved fit or model does."""
    return re.match(rb'\s*\{\s*"kind"\s*:\s*"%b"' % storage.KIND.encode(), data) is not None


def analysis_text(results: Results) -> str:
    """The file. Its norms let whoever opens it see whether they get the same numbers."""
    analysis = results.analysis
    names = {each: replace(each, files=tuple(map(_portable, each.files))) for each in analysis.sources()}
    document = {"kind": KIND, "format": FORMAT, "saved_by": __version__}
    document |= {"analysis": analysis.with_sources(names).to_dict(), "norms": results.fit.norms.tolist()}
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _portable(name: str) -> str:
    """Where a file lay on one computer means nothing on another."""
    return Path(name).name if Path(name).is_absolute() else name


@dataclass(frozen=True, eq=False)
class SavedAnalysis:
    name: str
    analysis: Analysis
    norms: np.ndarray

    @classmethod
    def read(cls, name: str, data: bytes) -> SavedAnalysis:
        try:
            document = json.loads(data)
            kind, version = document["kind"], document["format"]
        except (ValueError, RecursionError, KeyError, TypeError):
            kind = version = None
        if kind != KIND or type(version) is not int:
            raise InputError(f"{name} is damaged, or is not a saved analysis. Save it again from Export.")
        if version > FORMAT:
            raise InputError(
                f"{name} has format {version}, from a newer Hawkes Explorer, and this one reads up to "
                f"format {FORMAT}. Upgrade hawkes-explorer to open it."
            )
        try:
            analysis = Analysis.from_dict(document["analysis"])
            list(analysis.sources())
            return cls(name, analysis, np.array(document["norms"], float))
        except (KeyError, TypeError, ValueError, RecursionError) as error:
            cause = f" {error}" * isinstance(error, InputError)
            raise InputError(f"{name} is damaged.{cause} Save it again from Export.") from error

    def located(self, at_hand: Iterable[Files], any_data: bool = False) -> tuple[Analysis, Held]:
        """The analysis, on the files whose contents it names, whatever they are now called.

        With `any_data`, the last files at hand stand in for its own.
        """
        at_hand = list(at_hand)
        pool = {
            key: item for each in at_hand for key, item in zip(each.source.digests, each.items, strict=True)
        }
        known = {each.source.digests: each for each in at_hand}
        found: dict[Source, Files] = {}
        for source in (each for each in self.analysis.sources() if each.files):
            if source.digests and set(source.digests) <= pool.keys():
                found[source] = known.get(source.digests) or Files(tuple(map(pool.get, source.digests)))
            elif any_data and at_hand and source == self.analysis.source:
                found[source] = at_hand[-1]
            else:
                raise self._missing(source, at_hand, pool)
        moved = {source: files.source for source, files in found.items()}
        return self.analysis.with_sources(moved), {files.source: files for files in found.values()}

    def _missing(self, source: Source, at_hand: list[Files], pool: Mapping[str, Any]) -> MissingDataError:
        lacking = [name for name, key in zip(source.files, source.digests, strict=False) if key not in pool]
        present = {Path(name).name for each in at_hand for name in each.source.files}
        if changed := [name for name in lacking if Path(name).name in present]:
            return MissingDataError(
                f"{listed(changed)} is not the file that {self.name} was made from: its contents differ.",
                True,
            )
        return MissingDataError(f"{self.name} was made from {listed(lacking or source.files)}.", False)

    def difference(self, results: Results) -> str:
        """A sentence if the fit is not the one that was saved, and otherwise nothing."""
        norms = results.fit.norms
        if norms.shape != self.norms.shape:
            return f"The components are not those that {self.name} was saved with."
        if (change := float(np.abs(norms - self.norms).max())) <= SAME_NORMS:
            return ""
        return (
            f"The norms differ by up to {change:.2g} from those saved in {self.name}, which was made from "
            "other data or by another version."
        )


def with_its_files(path: str | Path, data: Sequence[str | Path]) -> tuple[SavedAnalysis, list[Files]]:
    """A saved analysis and its files: those named, or else those of its names that lie beside it or here."""
    try:
        saved = SavedAnalysis.read(Path(path).name, Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from error

    def find(name: str) -> list[str]:
        places = (Path(path).parent / name, Path(path).parent / Path(name).name, Path(name))
        return [str(place) for place in places if os.path.exists(place) or glob(str(place))][:1]  # noqa: PTH110, PTH207

    others = [source for source in saved.analysis.sources() if source != saved.analysis.source]
    sources = others if data else [*others, saved.analysis.source]
    groups = [*([found for name in source.files for found in find(name)] for source in sources), data]
    return saved, [Files(tuple(group)) for group in groups if group]


class MissingDataError(InputError):
    """The files of a saved analysis are not at hand. The caller adds how to give them."""

    def __init__(self, message: str, changed: bool) -> None:
        super().__init__(message)
        self.changed = changed


def recipe(analysis: Analysis) -> dict[str, Any]:
    """How the events were made, for the section `reading` of a saved fit."""
    source = analysis.source
    made = {name: getattr(source, name) for name in ("example", "n_events", "seed", "model", "end", "files")}
    selections = [analysis.reading] * bool(analysis.reading and not source.files) + [*analysis.reshaping]
    made |= {"options": analysis.reading if source.files else None, "shaping": selections}
    return {name: plain(value) for name, value in made.items() if value}


def from_recipe(data: Mapping[str, Any], title: str) -> Analysis | None:
    """The events that a saved fit describes. That section may hold anything, and then this is None."""
    data = dict(data)
    options, steps = data.pop("options", {}), data.pop("shaping", [])
    try:
        source = Source.from_dict(data | {"title": title})
        if not source.files and steps:
            options, *steps = steps
        return Analysis.from_dict({"source": source.to_dict(), "reading": options, "reshaping": steps})
    except (InputError, TypeError):
        return None

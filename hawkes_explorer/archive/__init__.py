"""Archives: more files than memory holds, counted one at a time, here or on a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from hawkes_explorer.archive.archive import Archive, describe_failures
from hawkes_explorer.archive.listing import list_files
from hawkes_explorer.archive.sampling import are_realizations, is_archive
from hawkes_explorer.archive.saved import fit_saved, saved_counts_among
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Settings
from hawkes_explorer.fit import Fit
from hawkes_explorer.readers import ReadOptions
from hawkes_explorer.work import Progress, portion, silent

if TYPE_CHECKING:
    from distributed import Client

__all__ = [
    "Archive",
    "BadFilesError",
    "are_realizations",
    "describe_failures",
    "estimate_archive",
    "fit_saved",
    "is_archive",
    "list_files",
    "saved_counts_among",
]


class BadFilesError(InputError):
    """Some files could not be counted. `files` maps each to the reason, and `fit` is that of all the rest."""

    def __init__(self, message: str, files: dict[str, str] | None = None, fit: Fit | None = None) -> None:
        super().__init__(message)
        self.files, self.fit = files or {}, fit


def estimate_archive(
    files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    save_counts: str | os.PathLike[str] | None = None,
    scheduler: str | Client | None = None,
    progress: Progress = silent,
    **keywords: Any,
) -> Fit:
    """Fit many files as independent realizations, with only one of them in memory at a time.

    Components are matched by name. The Fit holds counts and no events, so it has kernels, bands, links
    and `refit`, but no residuals, declustering or EM.

    Args:
        files: Paths, folders or patterns such as "days/*.csv"; or one file of saved counts.
        save_counts: Where to keep the counts as they grow. If some of the files are already counted
            there, only the rest are read.
        scheduler: The address of a Dask scheduler, or a Client. Its workers must see the same paths.
        progress: Called with the fraction done and a few words on the step.
        keywords: Those of `estimate` and of `read_catalog`. What they leave open is chosen from a
            sample of the files.

    Raises:
        BadFilesError: After all the other files are counted, if some could not be. It is an InputError,
            and carries the `fit` of the others.

    Returns:
        The Fit of all the files.

    >>> import pathlib, tempfile
    >>> from hawkes_explorer import examples
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for day in range(3):
    ...         events = examples.load("exponential", 10_000, seed=day).to_frame()
    ...         events[["time"]].to_csv(pathlib.Path(folder, f"{day}.csv"), index=False)
    ...     fit = estimate_archive(folder, support=40)
    >>> fit.norms.round(1)
    array([[0.5]])
    """
    asked = {field.name: keywords.pop(field.name) for field in fields(Settings) if field.name in keywords}
    options, paths = ReadOptions.from_kwargs(**keywords), list_files(files)
    if (saved := saved_counts_among(paths)) is not None:
        return fit_saved(saved, asked, options, progress)
    archive = Archive(paths, options, Settings(**asked), save_counts)
    archive.count(scheduler, portion(progress, 0.0, 0.95))
    fit = archive.fit(portion(progress, 0.95, 1.0))
    if archive.failures:
        kept = "" if save_counts is None else f", and their counts are kept in {os.fspath(save_counts)}"
        message = f"{describe_failures(archive.failures)}\nThe fit of the others is this error's .fit{kept}."
        raise BadFilesError(message, archive.failures, fit)
    return fit

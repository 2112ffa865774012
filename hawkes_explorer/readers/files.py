"""Paths, uploads, folders and compressed archives, as a flat list of files."""

import bz2
import gzip
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from glob import glob
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, Any

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
}
_UNPACKING = (zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, OverflowError, *_UNPACKING)
_CLUTTER = re.compile(r"(^|/)(\.[^./]|__MACOSX|~\$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_INDEX = re.compile(r"(channels|si_folder|numpysorting_info|spikeinterface_\w+)\.json")
"""The files that head an export of Slack's or SpikeInterface's, whose data lies in the folders below."""
_DEEPEST = 3
_HEAD = 512
_CHUNK = 1 << 24


@dataclass(frozen=True)
class Upload:
    """A file's content. Its name is only a label: no path is ever opened on its account."""

    name: str
    data: bytes = field(repr=False)


@dataclass(frozen=True)
class File:
    """A file that is read only if it turns out to be needed."""

    name: str
    open: Callable[[], IO[bytes]]
    size: int = 0
    """The bytes it holds, or 0 where only decompressing will tell."""
    listed: bool = False
    """Whether it was found in a folder or an archive, rather than named by the user."""

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.name.replace("\\", "/"))

    def head(self) -> bytes:
        with self.reading() as stream:
            return stream.read(_HEAD)

    def read(self, limit: int | None = None) -> bytes:
        """The whole content, refused as soon as it is known to pass the limit."""
        limit = limits.DATA_BYTES if limit is None else limit
        limits.check_bytes(self.size, limit, "The data")
        chunks, total = [], 0
        with self.reading() as stream:
            while chunk := stream.read(max(self.size - total, _CHUNK)):
                chunks.append(chunk)
                total += len(chunk)
                limits.check_bytes(total, limit, "The decompressed data")
        return b"".join(chunks)

    @contextmanager
    def reading(self) -> Iterator[IO[bytes]]:
        with self.guarded(), self.open() as stream:
            yield stream

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Turn what the libraries raise for a damaged file into our own error."""
        try:
            yield
        except InputError:
            raise
        except _DAMAGE as error:
            if isinstance(error, PermissionError):
                raise InputError(f"{self.name} may not be read. Check its permissions.") from error
            raise InputError(
                f"{self.name} is damaged, cut short or encrypted ({error}). Download or save it again."
            ) from error


def gather(sources: Iterable[str | os.PathLike[str] | Upload]) -> list[File]:
    """The files that the sources are or hold, decompressed on reading."""
    files: list[File] = []
    for source in sources:
        if isinstance(source, Upload):
            limits.check_bytes(len(source.data), limits.UPLOAD_BYTES, f"The upload {source.name}")
            found = [File(source.name, partial(BytesIO, source.data), len(source.data))]
        else:
            found = _on_disk(os.fspath(source))
        for file in found:
            for member in _unpacked(file, _DEEPEST):
                files.append(member)
                limits.check_count(len(files), limits.FILES, "or more files", "Read fewer at a time.")
    return files


def _on_disk(name: str) -> list[File]:
    if re.match(r"\w\w+://", name):
        raise InputError(f"{name} is a web address. Download the file, and give its path.")
    try:
        path = Path(name).expanduser()
        if name and path.is_dir():
            inside = [p for p in path.iterdir() if p.is_file()]
            if not inside or any(_INDEX.fullmatch(p.name) for p in inside):
                deeper = [*path.glob("*/*"), *path.glob("sorting/properties/*")]
                inside += [p for p in deeper if p.is_file()]
            return [_disk_file(p, listed=True) for p in sorted(inside) if not _CLUTTER.search(p.name)]
        matches = [path] if name and path.exists() else map(Path, sorted(glob(str(path))))  # noqa: PTH207
        files = [_disk_file(match) for match in matches if not match.is_dir()]
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot open {name[:200]!r}: {getattr(error, 'strerror', error)}. Check the path."
        ) from error
    if not files:
        raise InputError(f"There is no file {name!r}. Check the path.")
    return files


def _disk_file(path: Path, listed: bool = False) -> File:
    if path.is_file():
        return File(str(path), lambda: path.open("rb"), path.stat().st_size, listed)
    piped = File(str(path), lambda: path.open("rb")).read()  # A pipe can be read only once.
    return File(str(path), partial(BytesIO, piped), len(piped))


def _unpacked(file: File, depth: int) -> Iterator[File]:
    head = file.head()
    decompress = next((opener for magic, opener in _DECOMPRESSORS.items() if head.startswith(magic)), None)
    zipped, tarred = head.startswith(b"PK\x03\x04"), head[257:262] == b"ustar"
    members = _zip_members if zipped else _tar_members if tarred else None
    if decompress is None and members is None:
        yield file
        return
    if not depth:
        raise InputError(f"{file.name} holds archives within archives. Unpack it first.")
    if members is not None:
        for member in members(file):
            if member is file:
                yield file
            elif not _CLUTTER.search(member.name.removeprefix(file.name)):
                yield from _unpacked(member, depth - 1)
        return

    assert decompress is not None

    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with file.open() as packed, decompress(packed) as stream:
            yield stream

    name = re.sub(r"\.(gz|xz|bz2)$", "", file.name, flags=re.IGNORECASE)
    yield from _unpacked(File(name, opened, listed=file.listed), depth - 1)  # type: ignore[arg-type]


def _zip_members(file: File) -> list[File]:
    """A zip's files. Workbooks and npz files are zips too, and stay whole."""
    content = BytesIO(file.read())
    with file.guarded():
        archive = zipfile.ZipFile(content)
    entries = {entry.filename: entry for entry in archive.infolist() if not entry.filename.endswith("/")}
    if "hawkes-explorer-counts.json" in entries:
        raise InputError(
            f"{file.name} holds saved counts, not events. Open it alone, or with hx.estimate_archive."
        )
    arrays = all(name.endswith(".npy") for name in entries) and file.path.suffix.lower() != ".zip"
    if arrays or "[Content_Types].xml" in entries or "mimetype" in entries:
        return [file]
    return [
        File(f"{file.name}/{name}", partial(archive.open, entry), entry.file_size, listed=True)
        for name, entry in sorted(entries.items())
    ]


def _tar_members(file: File) -> list[File]:
    """Only regular files count, so no link is followed."""
    content = BytesIO(file.read())
    with file.guarded():
        archive = tarfile.TarFile(fileobj=content)
        entries = sorted((entry for entry in archive if entry.isreg()), key=lambda entry: entry.name)
    openers = {entry: partial(tarfile.ExFileObject, archive, entry) for entry in entries}
    return [File(f"{file.name}/{e.name}", opener, e.size, listed=True) for e, opener in openers.items()]

"""The button that takes files from the browser. Only their bytes arrive: a name is never opened as a path."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.readers import Upload, limits

_CHUNK_BYTES = 4 * 2**20


class Receiver:
    """Gathers the chunks that the button sends.

    The button's own gathering trusts the browser with the size limit, copies a large file once for each
    chunk on the event loop, and says nothing of an empty file or of one that the browser refused.
    """

    def __init__(
        self,
        received: Callable[[list[Upload]], object],
        failed: Callable[[Exception], object],
        report: Callable[[str], object],
        label: str | None = None,
    ) -> None:
        """With a `label` of its own, the button is a lesser one, and takes a single file."""
        self._received, self._failed, self._report = received, failed, report
        self._files: list[tuple[str, list[bytes]]] = []
        self._size = 0
        self.button = pmui.FileInput(
            label=label or "Upload files",
            uploaded_label=label or "Upload files",
            multiple=label is None,
            variant="outlined" if label else "contained",
            chunk_size=_CHUNK_BYTES,
            max_file_size=limits.UPLOAD_BYTES,
            sizing_mode="stretch_width",
            margin=(12, 10, 4, 10),
        )
        self.button._handle_msg = self.handle

    def handle(self, message: dict[str, Any]) -> None:
        if message["status"] == "upload_event":
            self._take(message)
            return
        files, size, self._files, self._size = self._files, self._size, [], 0
        self._report("")
        if message["status"] == "initializing":
            return
        self.button._send_msg({"status": "finished"})
        if message["status"] == "error" or size > limits.UPLOAD_BYTES:
            self._failed(_refusal(str(message.get("error", "size"))))
        elif not files:
            self._failed(InputError("That file is empty. Choose one that holds events."))
        else:
            self._received([Upload(name, b"".join(chunks)) for name, chunks in files])

    def _take(self, message: dict[str, Any]) -> None:
        self._size += len(message["data"])
        if self._size > limits.UPLOAD_BYTES:
            self._files = []
            return
        if message["chunk"] == 1 or not self._files:
            self._files.append((str(message["name"]), []))
        self._files[-1][1].append(bytes(message["data"]))
        self._report(f"Uploading {self._files[-1][0]}: {message['chunk'] / message['total_chunks']:.0%}")


def _refusal(cause: str) -> InputError:
    if "size" not in cause.lower():
        return InputError(
            "The browser could not read that. Choose files, or a zip of a folder, and try again."
        )
    return LimitError(
        f"An upload may hold {limits.UPLOAD_BYTES / 1e6:,.0f} MB in all. Compress the files (gz or zip), "
        "or give their paths to the hawkes-explorer command."
    )

"""Files that the visitor saves, and text that they copy."""

from __future__ import annotations

import base64
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import panel as pn
import param
from panel.custom import JSComponent

from hawkes_explorer.app import forms
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.app.state import State

Work = Callable[[Progress], bytes | str]

CHUNK_BYTES = 3_000_000


class Saver(JSComponent):
    """Hands a file to the browser in pieces, and keeps none of it."""

    _esm = """
    export function render({model}) {
      let parts = []
      model.on("msg:custom", ({name, part, last}) => {
        window.dispatchEvent(new Event("hawkes-heard"))  // A long file holds up the connection's beats.
        const text = atob(part), bytes = new Uint8Array(text.length)
        for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k)
        parts.push(bytes)
        if (!last) return
        const link = document.createElement("a")
        link.href = URL.createObjectURL(new Blob(parts, {type: "application/octet-stream"}))
        link.download = name
        link.click()
        parts = []
        setTimeout(() => URL.revokeObjectURL(link.href), 60000)
      })
    }
    """

    def send(self, name: str, parts: list[str]) -> None:
        for index, part in enumerate(parts, 1):
            self._send_msg({"name": name, "part": part, "last": index == len(parts)})


class Download(pn.viewable.Viewer):
    """A button whose file is made as a job, with progress, and not on the event loop.

    At a click, `prepare()` reads the page and returns the file's name and the work that makes its contents.
    """

    def __init__(
        self,
        state: State,
        label: str,
        prepare: Callable[[], tuple[str, Work]],
        variant: str = "outlined",
        **layout: Any,
    ) -> None:
        super().__init__()
        self._state, self._prepare = state, prepare
        self._saver = Saver(width=0, height=0, margin=0)
        self.button = forms.button(label, self._start, variant, icon="download", **layout)

    def _start(self) -> None:
        try:
            name, work = self._prepare()
        except Exception as error:
            self._state.jobs.fail(error)
            return
        self._state.jobs.run(
            f"Making {name}",
            lambda progress: _encoded(work(progress)),
            lambda parts: self._saver.send(name, parts),
            lane=f"download {name}",
        )

    def __panel__(self) -> pn.Row:
        return pn.Row(self.button, self._saver)


def _encoded(contents: bytes | str) -> list[str]:
    data = contents.encode("utf-8", "replace") if isinstance(contents, str) else contents
    starts = range(0, max(1, len(data)), CHUNK_BYTES)
    return [base64.b64encode(data[start : start + CHUNK_BYTES]).decode() for start in starts]


class Copyable(JSComponent):
    """Plain text in a fixed-width font, under a button that copies it."""

    text = param.String("")
    action = param.String("Copy", doc="The label of the button.")

    _stylesheets = (
        """
        button { font: 500 12px/1.75 Roboto, Helvetica, Arial, sans-serif; padding: 3px 12px; cursor: pointer;
          color: var(--mui-palette-primary-main); background: none; border: 1px solid; border-radius: 6px }
        button:focus-visible, pre:focus-visible { outline: 2px solid #e69f00 }
        span { margin-left: 10px; font-size: 12px }
        pre { margin: 8px 0 0; padding: 10px 12px; max-height: 320px; overflow: auto; font-size: 12px;
          white-space: pre-wrap; overflow-wrap: anywhere; border-radius: 6px; background: #8096aa1f }
        """,
    )
    _esm = """
    export function render({model, el}) {
      const [button, note, box] = ["button", "span", "pre"].map((tag) => document.createElement(tag))
      const write = () => { box.textContent = model.text; note.textContent = "" }
      const copyWithoutHttps = () => {
        const area = document.body.appendChild(document.createElement("textarea"))
        area.value = model.text
        area.select()
        const copied = document.execCommand("copy")
        area.remove()
        button.focus()
        return copied
      }
      button.textContent = model.action
      button.onclick = async () => {
        const written = navigator.clipboard?.writeText(model.text).then(() => true, () => false)
        const copied = (await written) || copyWithoutHttps()
        note.textContent = copied ? "Copied" : "The browser refused. Select the text and copy it."
      }
      note.role = "status"
      box.tabIndex = 0
      model.on("text", write)
      write()
      el.append(button, note, box)
    }
    """

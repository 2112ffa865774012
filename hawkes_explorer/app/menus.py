"""A line that opens into more, laid over the page so that the plots stay where they are."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import param
from panel.custom import JSComponent

Actions = Sequence[Callable[[], object]]

_CSS = """
:host { overflow: visible; font-size: 13px; line-height: 1.4 }
button { font: inherit; font-weight: 500; padding: 2px 10px; cursor: pointer; white-space: nowrap;
  color: var(--mui-palette-primary-main); background: none; border: 1px solid; border-radius: 6px }
button:hover { background: #8096aa26 }
button:disabled { opacity: 0.45; cursor: default; background: none }
button:focus-visible { outline: 2px solid #e69f00 }
button.plain { border-color: transparent }
.line { display: flex; align-items: center; gap: 6px; height: 30px }
.more { position: fixed; inset: auto; margin: 0; padding: 6px 14px; box-sizing: border-box; max-height: 75vh;
  overflow: auto; overflow-wrap: anywhere; color: var(--mui-palette-text-primary); border-radius: 8px;
  background: var(--mui-palette-background-paper); border: 1px solid var(--mui-palette-divider);
  box-shadow: 0 6px 24px #0005 }
"""


class Unfolding(JSComponent):
    """Our own HTML, in which the caller escapes all text. Its buttons come from `action` and `opener`."""

    line = param.String("")
    more = param.String("")
    stale = param.Boolean(False, doc="Fade it and ignore clicks, because its fit is no longer on screen.")
    version = param.Integer(0, doc="Sent with a click, so that one on a button just replaced does nothing.")

    _stylesheets = (_CSS,)
    _esm = """
    export function render({model, el}) {
      const [line, more] = ["line", "more"].map((name) => {
        return el.appendChild(Object.assign(document.createElement("div"), {className: name}))
      })
      more.popover = "auto"
      const write = () => {
        const focused = [...line.querySelectorAll("button")].indexOf(el.getRootNode().activeElement)
        line.innerHTML = model.line
        more.innerHTML = model.more
        line.style.opacity = model.stale ? 0.35 : 1
        line.setAttribute("aria-busy", model.stale)
        const opener = line.querySelector("[data-opens]")
        if (opener) opener.popoverTargetElement = more
        line.querySelectorAll("button")[focused]?.focus()
      }
      more.onbeforetoggle = () => {
        const {bottom, right} = line.getBoundingClientRect()
        Object.assign(more.style, {top: `${bottom + 4}px`, right: `${window.innerWidth - right}px`})
      }
      el.onclick = ({target}) => {
        const number = target.closest("[data-action]")?.dataset.action
        if (number === undefined || model.stale) return
        more.hidePopover()
        model.send_msg([model.version, Number(number)])
      }
      for (const name of ["line", "more", "stale"]) model.on(name, write)
      write()
    }
    """

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.actions: Actions = ()

    def show(self, line: str, more: str, actions: Actions = ()) -> None:
        self.actions = actions
        changed = (line, more) != (self.line, self.more)
        self.param.update(line=line, more=more, stale=False, version=self.version + changed)

    def _handle_msg(self, data: Any) -> None:
        for number, act in enumerate(self.actions):
            if data == [self.version, number]:
                act()


def action(label: str, number: int, attributes: str = "") -> str:
    """A button that calls the action at index `number`."""
    return f'<button data-action="{number}" {attributes}>{escape(label)}</button>'


def opener(label: str) -> str:
    """The button that opens the rest."""
    return f'<button class="plain" data-opens aria-label="{escape(label)}">{escape(label)} ▾</button>'

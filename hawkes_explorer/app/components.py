"""The two small things that the page needs from the browser and Panel does not offer."""

import param
from panel.custom import JSComponent


class Readout(JSComponent):
    """Our own HTML that changes at every step of a drag. The caller escapes all names in it.

    An HTML pane makes Bokeh lay out every figure again when its text changes, and this does not.
    """

    html = param.String("")
    stale = param.Boolean(False, doc="Fade it, because it describes a fit that is no longer on screen.")

    _esm = """
    export function render({model, el}) {
      const write = () => { el.innerHTML = model.html }
      const fade = () => {
        el.style.opacity = model.stale ? 0.25 : 1
        el.setAttribute("aria-busy", model.stale)
      }
      model.on("html", write)
      model.on("stale", fade)
      write()
      fade()
    }
    """


class AddressBar(JSComponent):
    """Keeps the browser's address on `query`. Panel's own Location would add a history entry each time."""

    query = param.String(None, allow_None=True)

    _esm = """
    export function render({model}) {
      const write = () => {
        if (model.query === null) return
        const address = new URL(window.location)
        address.search = model.query
        window.history.replaceState(null, "", address)
      }
      model.on("query", write)
      write()
    }
    """

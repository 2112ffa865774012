"""The page's tie to the server: its address, its cookie, and what happens when the connection drops."""

import weakref

import param
from bokeh.document import Document
from panel.custom import JSComponent
from panel.io.state import set_curdoc

COOKIE = "hawkes_explorer"
SECONDS_BETWEEN_BEATS = 4
SILENT_SECONDS = 15
"""A connection that a sleep or another network has cut does not close. It only falls silent."""


class Connection(JSComponent):
    """For a page of the app's own, and not for a notebook.

    When the connection is lost it says so, waits for the server and loads the page again, which brings back
    the visitor's work. Bokeh's own reconnection would lose whatever was sent in the meantime.
    """

    query = param.String(None, allow_None=True, doc="Panel's Location would add a history entry each time.")
    secret = param.String("", doc="The cookie's value. It lasts until the browser is closed.")
    beats = param.Integer(0)

    _esm = (
        f'const COOKIE = "{COOKIE}", BEAT = {SECONDS_BETWEEN_BEATS}, SILENT = {SILENT_SECONDS}'
        """
    function keepAddress(model) {
      const write = () => {
        if (model.query === null) return
        const address = new URL(window.location)
        address.search = model.query
        window.history.replaceState(null, "", address)
      }
      model.on("query", write)
      write()
    }

    function watchConnection(model, page) {
      const notice = document.createElement("dialog")
      notice.className = "connection-lost"
      notice.style = "max-width: 420px; padding: 20px 24px; border: 0; border-radius: 10px; outline: 0;"
        + "font: 15px/1.45 Roboto, Helvetica, Arial, sans-serif; box-shadow: 0 6px 24px #0006"
      notice.innerHTML = "<b role='alert'>The connection to the server is lost.</b><br>Trying to reconnect. "
        + "Your work comes back with it, unless the server was stopped."
      notice.oncancel = (event) => event.preventDefault()
      let quiet = 0, closed = false, asking = false, answers = 0
      const heard = () => { quiet = answers = 0; if (!closed) notice.remove() }
      model.on("beats", heard)
      window.addEventListener("hawkes-heard", heard)
      page.on_event("connection_lost", () => { closed = true })
      const probe = document.querySelector("script[src*='static/']")?.src ?? window.location
      const timer = setInterval(async () => {
        if (!(closed || ++quiet > SILENT) || asking) return
        if (!notice.isConnected) { notice.close(); document.body.appendChild(notice).showModal() }
        asking = true
        const options = {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(5000)}
        const answered = await fetch(probe, options).then((reply) => reply.status < 500, () => false)
        asking = false
        answers = answered ? answers + 1 : 0
        // A server that was only busy sends its next beat soon after it answers.
        if (answers > (closed ? 1 : BEAT + 1)) { clearInterval(timer); window.location.reload() }
      }, 1000)
    }

    export function render({model, view}) {
      document.cookie = `${COOKIE}=${model.secret}; path=/; SameSite=Lax`
      keepAddress(model)
      watchConnection(model, view.model.document)
    }
    """
    )

    def start_beating(self, document: Document) -> None:
        own = weakref.ref(self)  # A document can outlast its visitor, and must not keep their page alive.

        def beat() -> None:
            if (connection := own()) is not None:
                with set_curdoc(document):
                    connection.beats += 1

        document.config.update(reconnect_session=False, notify_connection_status=False)
        document.add_periodic_callback(beat, 1000 * SECONDS_BETWEEN_BEATS)

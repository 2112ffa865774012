"""The small things that the page needs from the browser and Panel does not offer."""

import weakref

import param
from bokeh.document import Document
from panel.custom import JSComponent
from panel.io import document as panel_document
from panel.io.state import set_curdoc


class Readout(JSComponent):
    """Our own HTML that changes at every step of a drag. The caller escapes all names in it.

    An HTML pane makes Bokeh lay out every figure again when its text changes, and this does not.
    """

    html = param.String("")
    stale = param.Boolean(False, doc="Fade it, because it describes a fit that is no longer on screen.")
    provisional = param.Boolean(False, doc="Keep its height, because a longer text is on its way.")

    _esm = """
    export function render({model, el}) {
      let fullHeight = 0
      new ResizeObserver(() => { if (!model.provisional) fullHeight = el.offsetHeight }).observe(el)
      const write = () => {
        el.innerHTML = model.html
        el.style.minHeight = model.provisional ? `${fullHeight}px` : ""
        el.style.opacity = model.stale ? 0.35 : 1
        el.setAttribute("aria-busy", model.stale || model.provisional)
      }
      for (const name of ["html", "stale", "provisional"]) model.on(name, write)
      write()
    }
    """


class QuickPaint(JSComponent):
    """Spares Bokeh work that our page has no use for. It affects the whole browser page, so not notebooks.

    Bokeh looks for a CSS variable behind each colour and width, and for the size of its font behind each
    label, at every paint. And it lays out every figure again for each widget that appears or changes size,
    where once a frame is enough, and while the page opens, once they have stopped appearing.

    It also mends a race in Panel, whose widgets miss a change that comes between their first drawing and
    their starting to listen. A slider could stay disabled for good. And it lets a finger scroll the page
    from a plot, which on a phone is most of the screen.
    """

    _esm = """
    const attempt = (patch) => { try { patch() } catch {} }  // Another Bokeh is only slower.
    attempt(() => {
      const {VisualProperties, VisualUniforms} = Bokeh.require("core/visuals/visual")
      for (const visuals of [VisualProperties, VisualUniforms]) visuals.prototype._get_css_value = () => ""
    })
    attempt(() => {
      const {PlotView} = Bokeh.require("models/plots/plot")
      Object.defineProperty(PlotView.prototype, "base_font_size", {get: () => 13})
      PlotView.prototype._update_touch_action = function () {
        this.canvas.touch_action.replace(".bk-events { touch-action: pan-y pinch-zoom }")
      }
    })
    attempt(() => {
      const views = Bokeh.Panel.ReactiveESM.prototype.default_view.prototype
      const {compute_layout, invalidate_layout, has_finished} = views
      let waiting = null, restyle = false
      const layOut = () => {
        const [root, restyled] = [waiting, restyle]
        waiting = null
        restyle = false
        if (root === null) return
        if (restyled) root.update_layout()
        compute_layout.call(root)
        root.notify_finished()
      }
      let opening = true, asked = 0
      const whenStill = (since, seen) => requestAnimationFrame(() =>
        opening && asked !== seen && performance.now() - since < 500 ? whenStill(since, asked) : layOut())
      const soon = (root) => {
        opening &&= !root.model.document?.is_idle
        if (waiting === null) whenStill(performance.now(), asked)
        if (waiting === null && document.hidden) setTimeout(layOut)
        asked += 1
        waiting = root
      }
      views.compute_layout = function () { this.is_root ? soon(this) : compute_layout.call(this) }
      views.invalidate_layout = function () {
        if (!this.is_root) return invalidate_layout.call(this)
        restyle = true
        soon(this)
      }
      views.has_finished = function () { return waiting !== this && has_finished.call(this) }
    })
    attempt(() => {
      const models = Bokeh.Panel.ReactiveESM.prototype, {watch} = models
      models.watch = function (view, name, update, isState) {
        watch.call(this, view, name, update, isState)
        if (isState && !this.children.includes(name) && !this.events.includes(name)) update()
      }
    })
    export function render() {}
    """


class Echo(JSComponent):
    """Repeats a number, by which a script in the browser learns that the server has caught up with it."""

    asked = param.Integer(0)
    answered = param.Integer(0)
    nudges = param.Integer(0)

    _esm = "export function render() {}"

    @param.depends("asked", watch=True)
    def _answer(self) -> None:
        self.answered = self.asked

    def nudge_stranded_messages(self, document: Document) -> None:
        """Keep the page's last update from being left behind.

        When two of Panel's writes overlap, the second can stay in its queue until a third comes.
        """

        own = weakref.ref(self)  # A document can outlast its visitor, and must not keep their page alive.

        def check() -> None:
            if document in getattr(panel_document, "_WRITE_MSGS", ()) and (echo := own()) is not None:
                with set_curdoc(document):
                    echo.nudges += 1

        document.add_periodic_callback(check, 300)

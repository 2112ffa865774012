import numpy as np
from playwright.sync_api import expect

import hawkes_explorer as hx

SMALL = "?example=exponential&events=5000"
KERNEL, BAND = "kernels:0:estimate", "kernels:0:95% band"


def test_the_first_screen_holds_everything_and_both_sliders_are_live(visit):
    app = visit("?events=20000").settled()
    for size in ((1280, 720), (1920, 1080), (1440, 900)):
        app.page.set_viewport_size({"width": size[0], "height": size[1]})
        for label in ("Bandwidth h", "Nodes Q"):
            expect(app.page.locator(".MuiSlider-root", has=app.slider(label))).to_be_in_viewport(ratio=1)
        for name in ("contrast", "kernels", "marks", "qq"):
            expect(app.page.locator(f".{name}")).to_be_in_viewport(ratio=0.99)
    first, headline = app.source(KERNEL), app.headline()

    for label, sources in (
        ("Bandwidth h", ["contrast:0:h", "qq:0:residuals"]),
        ("Nodes Q", ["marks:0:estimate"]),
    ):
        before = {name: app.source(name) for name in (KERNEL, *sources)}
        app.slider(label).press("PageDown")
        for name, data in before.items():
            app.wait_for_change(name, data)
    assert app.headline() != headline
    assert app.source(BAND)["x"] == app.source(KERNEL)["x"]

    app.page.get_by_role("button", name="Automatic h and Q").click()
    assert app.headline() == headline
    np.testing.assert_allclose(app.source(KERNEL)["y"], first["y"], rtol=1e-5)


def test_plots_follow_a_drag_and_end_on_its_last_position_for_this_visitor_alone(visit):
    app, other = visit(SMALL).settled(), visit(SMALL).settled()
    untouched, mouse = other.source(KERNEL), app.page.mouse
    box = app.page.locator(".MuiSlider-root", has=app.slider("Bandwidth h")).bounding_box()
    y = box["y"] + box["height"] / 2
    mouse.move(box["x"] + 0.1 * box["width"], y)
    mouse.down()
    halfway = app.wait_for_change(KERNEL, untouched)
    mouse.move(box["x"] + box["width"] + 30, y, steps=12)
    app.wait_for_change(KERNEL, halfway)
    mouse.up()

    fit = hx.estimate(hx.examples.load("exponential", 5000), **hx.examples.get("exponential").settings)
    fit = fit.refit(bandwidth=fit.bandwidth_range[1])
    drawn, band = app.settled().source(KERNEL), app.source(BAND)
    np.testing.assert_allclose(drawn["y"], fit.kernel(drawn["x"])[0, 0], atol=1e-6)
    np.testing.assert_allclose(band["high"], fit.kernel_band(band["x"])[1][0, 0], atol=1e-6)
    assert other.settled().source(KERNEL) == untouched

    other.page.goto(app.page.url)
    assert other.headline() == app.headline()


def test_cancelling_and_failing_keep_the_last_result(visit):
    app = visit(SMALL)
    page, headline, kernel = app.page, app.headline(), app.source(KERNEL)

    page.get_by_role("button", name="More settings").click()
    page.get_by_label("Support").fill("<b>soon</b>")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("support is '<b>soon</b>'")
    expect(page.get_by_label("Support")).to_have_value("40")
    assert (app.headline(), app.source(KERNEL)) == (headline, kernel)

    # A click from a script in the page comes before even the fastest machine could finish.
    page.get_by_role("button", name="Size and seed").click()
    page.get_by_label("Number of events").fill("2e7")
    page.get_by_role("button", name="Cancel", include_hidden=True).evaluate(
        "(button) => (function watch() { button.offsetParent ? button.click() : setTimeout(watch, 10) })()"
    )
    page.get_by_role("button", name="Simulate").click()
    expect(page.get_by_label("Number of events")).to_have_value("5,000")
    assert (app.headline(), app.source(KERNEL)) == (headline, kernel)
    expect(page.get_by_role("alert")).to_be_hidden()

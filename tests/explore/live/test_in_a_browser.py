"""The live page, in Chromium. One visit serves all, since a browser and the compilers are slow to start."""

import re
from queue import SimpleQueue
from urllib.parse import urlsplit

import numpy as np
import pandas
import pytest
from browser import CHROMIUM, NO_CHROMIUM, download, tab, type_number, wait_until_current
from modcascade import explore, simulate, theory
from support import MU_C, POISSON

MODEL = POISSON.vary(mu=0.1, rho0=0.4)
POISSON_MU_C = float(MU_C[0.0][0])


def drag(page, name, value, span=(0, 0.5)):
    """With the mouse. Returns the value at which the slider came to rest."""
    slider = page.locator(f'[data-slider="{name}"]')
    before, track = number(page, name), slider.locator(".noUi-base").bounding_box()
    slider.locator(".noUi-handle").hover()
    page.mouse.down()
    page.mouse.move(track["x"] + track["width"] * np.interp(value, span, (0, 1)), track["y"], steps=5)
    page.mouse.up()
    rested = float(slider.locator(".noUi-handle").get_attribute("aria-valuetext"))
    assert rested != before
    return rested


def number(page, name):
    return float(page.locator(f'[data-number="{name}"] input').input_value())


def shows(page, selector, text):
    page.locator(selector).filter(has_text=text).wait_for()


def drawn(page, view, layer, column):
    source = f"Bokeh.documents[0].get_model_by_name('{view}').renderers[{layer}].data_source"
    return page.evaluate(f"{source}.data.{column}.map(values => Array.from(values))")


def assert_numbers_are_those_of(page, model):
    state = theory.solve(model)
    shows(page, "#state-table", f"{state.q[1]:.6g}")
    wait_until_current(page, "state", "cobweb", "course")
    cells = page.locator("#state-table td").all_inner_texts()
    assert (
        pytest.approx(np.array([state.q, state.rho]), 1e-5) == np.array(cells, float).reshape(2, 3)[:, 1:].T
    )
    assert drawn(page, "cobweb", 0, "ys")[2] == theory.cobweb(model).G.values.tolist()
    assert drawn(page, "course", 0, "ys") == theory.evolve(model, 40).rho.values.T.tolist()
    saved = pandas.read_csv(download(page, "state.csv"))
    assert saved.rho.dropna().tolist()[:2] == state.rho.tolist()


def cross_mu_c(page):
    assert_numbers_are_those_of(page, MODEL)
    shows(page, "#verdict", "Not global")
    shows(page, "#state-table", f"μ_c = {POISSON_MU_C:.6g}")
    mu = drag(page, "mu", 0.23)
    assert POISSON_MU_C < mu < 0.24
    shows(page, "#verdict", "Global: 100.0%")
    type_number(page, "mu", 0.217)
    shows(page, "#verdict", "Not global")
    assert_numbers_are_those_of(page, MODEL.vary(mu=0.217))
    assert explore.load_model(download(page, "model.toml")) == MODEL.vary(mu=0.217)


# At the very moment when the table shows this text, the views that are neither redrawn nor marked stale.
LEFT_BEHIND = """text => {
    const table = document.getElementById("state-table");
    const views = ["cobweb", "course", "cascade"].map(name => document.querySelector(`[data-view=${name}]`));
    const before = views.map(view => view.dataset.edition);
    const isLeft = (view, i) => view.dataset.edition === before[i] && !view.classList.contains("stale");
    window.leftBehind = new Promise(resolve => new MutationObserver(
        () => table.textContent.includes(text) && resolve(views.filter(isLeft).map(view => view.dataset.view))
    ).observe(table, {childList: true}));
}"""


def see_no_old_view_pass_for_current(page):
    for mu in (0.15, 0.19, 0.217):
        wait_until_current(page, "state", "cobweb", "course", "cascade")
        page.evaluate(LEFT_BEHIND, text := f"{theory.solve(MODEL.vary(mu=mu)).q[1]:.6g}")
        type_number(page, "mu", mu)
        shows(page, "#state-table", text)
        assert page.evaluate("leftBehind") == []


def mend_an_impossible_model(page):
    type_number(page, "theta", "0,1")
    shows(page, '[data-error="theta"]', "'0,1' should be a number")
    page.wait_for_selector("#state-table.stale")
    assert page.locator("[data-view]:not(.stale)").count() < 6 and not page.locator("#verdict").is_visible()
    type_number(page, "theta", 0.35)
    assert_numbers_are_those_of(page, MODEL.vary(mu=0.217, theta=0.35))
    type_number(page, "theta", 0.4)


def click_in_the_phase_diagram(page):
    wait_until_current(page, "phases")
    plot = page.locator("#phases .plot")
    place = "Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name('phases')).frame"
    x, y = page.evaluate(f"[{place}.x_scale.compute(0.3), {place}.y_scale.compute(0.02)]")
    plot.click(position={"x": x, "y": y})
    shows(page, "#verdict", re.compile(r"Not global: \d\.\d%"))
    assert (number(page, "mu"), number(page, "rho0")) == pytest.approx((0.3, 0.02), abs=0.005)
    type_number(page, "mu", 0.2)
    type_number(page, "rho0", 0.4)


def simulate_and_save(page):
    type_number(page, "nodes", 200)
    page.locator("#simulate button").click()
    total = simulate.sweep(MODEL.vary(mu=0.2), nodes=200, samples=10, rng=1).total.item()
    shows(page, "#state-table", f"the active share was {total:.4f}")
    assert download(page, "phase-diagram.pdf").read_bytes().startswith(b"%PDF")
    shows(page, "#message", "μ = 0.2")


@pytest.mark.skipif(CHROMIUM is None, reason=NO_CHROMIUM)
def test_a_visit(monkeypatch):
    hosts, errors, opened = set(), [], SimpleQueue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    with explore.serve(MODEL, browser=True) as served, tab("about:blank") as page:
        page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(opened.get(timeout=60), wait_until="commit")
        page.wait_for_url(served.url)
        cross_mu_c(page)
        see_no_old_view_pass_for_current(page)
        mend_an_impossible_model(page)
        click_in_the_phase_diagram(page)
        simulate_and_save(page)

        page.set_viewport_size({"width": 390, "height": 844})
        page.wait_for_function("document.documentElement.scrollWidth <= 390")
        served.close()
        page.wait_for_selector("#lost")
    assert hosts - {""} == {f"127.0.0.1:{served.port}"} and not errors

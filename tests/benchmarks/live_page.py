"""How soon the live page follows a slider, as timed within a real browser."""

import itertools
import statistics
import sys
from pathlib import Path

import numpy as np
from modcascade import explore
from timing import duration

sys.path.append(str(Path(__file__).parent.parent))
from browser import CHROMIUM, NO_CHROMIUM, tab, wait_until_current  # noqa: E402

COLUMNS = ["slider", "view", "median", "slowest"]
VIEWS = {"state": "final state", "cobweb": "map", "phases": "phase diagram", "folds": "its fold curves"}
# No value comes twice, so nothing is remembered. The phase diagram's own axes leave it as it is.
MOVES = {
    "mu": (np.linspace(0.255, 0.105, 16), ["state", "cobweb"]),
    "rho0": (np.linspace(0.29, 0.44, 16), ["state"]),
    "theta": (np.linspace(0.362, 0.422, 16), ["state", "cobweb", "phases"]),
    "mean": (np.linspace(17.1, 23.1, 16), ["state", "cobweb", "phases"]),
}
PAUSES = [100, 400, 800, 1500]  # milliseconds, in turn; after the longer ones the slow views are at work

# The milliseconds from a move until each view has a new answer that is not stale, and a whole frame has
# been painted since. It waits for news and does not poll, which would take time from the work.
TIMED_MOVE = """async ([name, value, views]) => {
    const doc = Bokeh.documents[0], frame = () => new Promise(requestAnimationFrame);
    const news = () => new Promise((resolve, reject) => {
        const listener = () => { doc.remove_on_change(listener); setTimeout(resolve) };
        doc.on_change(listener);
        setTimeout(() => reject(new Error(`the page did not follow ${name}`)), 120000);
    });
    const card = view => document.querySelector(`#${view} [data-view]`);
    const folds = () => doc.get_model_by_name("phases").renderers[3].data_source.data;
    const edition = view => view === "folds" ? folds() : card(view).dataset.edition;
    const isCurrent = view => view === "folds" ? folds().xs.length : !card(view).classList.contains("stale");
    const slider = [...doc.all_models].find(model => model.html_attributes?.["data-slider"] === name);
    const before = views.map(edition), start = performance.now();
    slider.value = value;
    return Promise.all(views.map(async (view, i) => {
        while (edition(view) === before[i] || !isCurrent(view)) await news();
        await frame();
        await new Promise(resolve => setTimeout(resolve));  // this runs once the frame is painted
        return performance.now() - start;
    }));
}"""


def page():
    if CHROMIUM is None:
        sys.exit(NO_CHROMIUM)
    rows, pauses = [], itertools.cycle(PAUSES)
    with explore.serve(browser=False) as served, tab(served.url) as shown:
        wait_until_current(shown, "branches")
        shown.wait_for_selector("#phases progress", state="detached")

        def timed(name, value, views):
            shown.wait_for_timeout(next(pauses))
            return shown.evaluate(TIMED_MOVE, [name, round(value, 3), views])

        def add(name, views, times):
            for view, taken in zip(views, np.transpose(times) / 1e3):
                rows.append(
                    [f"`{name}`", VIEWS[view], duration(statistics.median(taken)), duration(max(taken))]
                )

        for name, (values, views) in MOVES.items():
            add(name, views, [timed(name, value, views) for value in values])
        add("mean", ["folds"], [timed("mean", value, ["folds"]) for value in (19, 20, 21)])
    return rows

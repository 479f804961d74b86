"""What the report says of the time left."""

from treecast.evaluation import clock
from treecast.forecast import TIME_LEFT
from treecast.reporting import page, plots, time_plots
from treecast.reporting.console import figure, share
from treecast.training.time_left import TimeTraining

_COLUMNS: page.Columns = {
    "left": ("left", figure),
    "finished": ("finished", figure),
    "skill": ("skill", figure),
    "chance_miss": ("worst miss of a chance", share),
    "coverage": ("80 % interval covers", share),
    "width": ("its width", figure),
    "gain_on_multiple": ("less error than multiple", share),
    "gain_on_history": ("than history", share),
}


def time_section(training: TimeTraining) -> list[str]:
    """The parts of the page."""
    parts = ["<h2>Time left</h2>", *map(page.warning, training.warnings)]
    if len(training.moments):
        parts += _scores(training)
    parts += [
        "<h3>Runs that finish within a time limit</h3><p>Of all runs. One that was stopped counts "
        "for as long as it ran.</p>",
        plots.as_svg(time_plots.finished_share(training.task.runs)),
    ]
    if training.model.importance:
        beyond = " beyond the general model" if training.model.has_prior else ""
        parts += [
            f"<h3>What it has learned{beyond}</h3>"
            "<p>Each feature's share of the gain of all splits.</p>",
            page.importance(TIME_LEFT, training.model.importance),
        ]
    return parts


def _scores(training: TimeTraining) -> list[str]:
    ranked = clock.time_ranking(training.metrics, "test")
    own, history = (figure(ranked.loc[name, "left"]) for name in (TIME_LEFT, clock.HISTORY))
    trained = len(training.task.groups - training.test)
    parts = [
        f"<p>On unseen instances, the time left by <code>time_left.onnx</code> is typically off by "
        f"a factor of <b>{own}</b>; by the median of your earlier runs, {history}. Trained on "
        f"{trained} instances, tested at {len(training.moments):,} moments of "
        f"{len(training.moments.groups)}.</p>",
        page.scores(ranked, _COLUMNS, lambda name: "best" if name == TIME_LEFT else "baseline"),
        "<p><b>left</b> is the typical factor between the estimated and the true time left, both "
        "taken as at least 1 s and at most the time to the limit; 1 is exact. <b>finished</b> is "
        "the same on the runs that finished. <b>skill</b> rates the chance to finish by "
        f"{clock.SOON} times the time so far: 0 is no better than the overall share, 1 is perfect. "
        "<b>multiple</b> is the best fixed multiple of the time so far, and <b>history</b> the "
        "median of the training runs that lasted longer.</p>",
        "<h3>Are the chances true?</h3><p>A dot for each fifth of the chances, larger for more "
        "moments. With few test runs, dots stray by luck.</p>",
        plots.as_svg(time_plots.calibration(training.moments, training.said)),
    ]
    if samples := time_plots.sample_runs(training.moments, training.said):
        parts += ["<h3>Estimates along test runs</h3>", plots.as_svg(samples)]
    return parts

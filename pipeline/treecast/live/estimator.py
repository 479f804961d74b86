"""From snapshots to what a waiting user wants to know."""

import os
from dataclasses import replace

from treecast import features
from treecast.bundled import GENERAL_MODEL
from treecast.errors import ModelError
from treecast.export.model_file import ModelFile
from treecast.live.progress import Phase, Progress
from treecast.live.state import state_of
from treecast.prediction import Prediction
from treecast.search.classic import clip, scip_completion
from treecast.search.run import Run
from treecast.search.smoothing import SCIP_SMOOTHING
from treecast.search.snapshot import COLUMN, Table, as_table
from treecast.search.tracker import Tracker

SCIP_FORMULA = "scip"
_ALMOST_DONE = 0.99999
_NODES, _OPEN, _SECONDS, _CLOSED_GAP = (
    COLUMN[name] for name in ("nodes", "open_nodes", "seconds", "closed_gap")
)


class Estimator:
    """A model, loaded and checked.

    Args:
        model: an ONNX file, a model folder, ``"scip"`` for SCIP's own monotone formula, or None for
            the general model.
    """

    def __init__(self, model: str | os.PathLike[str] | None = None) -> None:
        self.file: ModelFile | None = None
        self.name = "SCIP's monotone formula"
        self.smoothing = SCIP_SMOOTHING
        if model != SCIP_FORMULA:
            self.file = ModelFile.load(GENERAL_MODEL if model is None else model)
            metadata = self.file.metadata
            self.name = (
                f"{metadata.model} of family {metadata.family}" if model else "general model"
            )
            self.smoothing = metadata.smoothing

    def estimate(self, tracker: Tracker, restarts: int = 0) -> Progress:
        """The progress of a tracked search now."""
        now = tracker.snapshot()
        if not now.open_nodes:
            return Progress.solved(now.seconds, now.nodes, restarts)
        if not now.nodes:
            return Progress(Phase.ROOT, now.seconds, 0, 1, restarts=restarts)
        reports = as_table(tracker.checkpoints)
        return self.along(as_table([now]), reports, restarts)[0]

    def at(self, run: Run, seconds: float | None = None, deadline: float | None = None) -> Progress:
        """Where a run stands, from all that is in it. Every source of progress ends here.

        Args:
            run: what is known of the solve so far, or all of it.
            seconds: the solver's clock now, which moves on while its log is silent. By default
                the last time that the run shows.
            deadline: for ``finish_chance``, in seconds from the start. By default its time limit.
        """
        state = state_of(run, seconds, deadline)
        latest = run.latest if len(run.latest) else run.reports[-1:]
        if state.phase is Phase.SOLVED or not len(latest):
            return state
        tree = self.along(latest, run.reports, run.restarts)[0]
        if not (tree.nodes and tree.open_nodes > 0):
            return state
        return replace(
            tree,
            phase=state.phase if state.phase.ended else Phase.SEARCH,
            seconds=state.seconds,
            gap=tree.gap if state.gap is None else state.gap,
            primal_bound=state.primal_bound,
            dual_bound=state.dual_bound,
            deadline=state.deadline,
        )

    def require(self, run: Run) -> None:
        """Refuse a run that does not have what the model was trained on."""
        if run.smoothing != self.smoothing:
            raise ModelError(
                f"{run.file}: a log has SCIP's smoothing, but {self.name} was trained with "
                "another; use it through treecast solve or treecast.attach"
            )
        names = self.file.metadata.feature_names if self.file else ()
        if lacking := features.lacking([*names, "open_nodes"], run.supplies):
            raise ModelError(f"{run.file}: lacks {', '.join(lacking)}, which the model needs")

    def along(self, moments: Table, reports: Table, restarts: int = 0) -> list[Progress]:
        """An estimate for each row of ``moments``, from the ``reports`` that came before it."""
        if self.file is None:
            prediction = Prediction(clip(scip_completion(moments)))
        else:
            names = self.file.metadata.feature_names
            prediction = self.file.predict(features.matrix(names, moments, reports))
        given = {name: values.tolist() for name, values in prediction.given().items()}
        return [
            _progress(row, {name: values[index] for name, values in given.items()}, restarts)
            for index, row in enumerate(moments.tolist())
        ]


def _progress(row: list[float], said: dict[str, float], restarts: int) -> Progress:
    nodes, seconds, known = row[_NODES], row[_SECONDS], row[_NODES] + row[_OPEN]

    def size(completion: float | None) -> float | None:
        return None if completion is None else max(nodes / completion, known)

    def left(share: float | None) -> float | None:
        return None if share is None else seconds / share - seconds

    completion = said["completion"]
    return Progress(
        Phase.SEARCH,
        seconds,
        int(nodes),
        int(row[_OPEN]),
        1 - row[_CLOSED_GAP] if row[_CLOSED_GAP] else None,
        restarts,
        min(completion, _ALMOST_DONE),
        size(completion),
        size(said.get("completion_high")),
        size(said.get("completion_low")),
        left(said.get("time_share", min(completion, nodes / max(known, 1)) or completion)),
        left(said.get("time_share_high")),
        left(said.get("time_share_low")),
    )

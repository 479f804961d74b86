"""An exported ``time_left.onnx``: its metadata, and running it."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from treecast import features
from treecast.errors import ModelError
from treecast.export.model_file import Metadata, checked_session, read_model
from treecast.forecast import TIME_LEFT, Forecast
from treecast.storage.folders import require_whole

FILE_NAME = f"{TIME_LEFT}.onnx"
OUTPUTS = ("wait_seconds", "finish_chance")
"""The fields of a ``Forecast``."""


@dataclass(frozen=True)
class Experience:
    """What a model of the time left has seen, in the metadata of its file.

    Attributes:
        horizon: in seconds, how long its runs went on.
        solvers: for each solver, the number of its own training runs.
    """

    horizon: float
    solvers: Mapping[str, int]

    def to_strings(self) -> dict[str, str]:
        return {key: json.dumps(value) for key, value in vars(self).items()}


class TimeFile:
    """A model that has been checked and has run once, so that it will not fail during a solve."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        with checked_session(content) as session:
            self._session = session
            strings = session.get_modelmeta().custom_metadata_map
            self.metadata = Metadata.from_strings(strings)
            if "horizon" not in strings:
                raise ModelError("is a model of the tree size, not of the time left")
            if unknown := [n for n in self.metadata.feature_names if n not in features.CLOCK]:
                raise ModelError(f"needs the feature {unknown[0]!r}: upgrade treecast")
            solvers = dict(json.loads(strings["solvers"]))
            self.experience = Experience(float(strings["horizon"]), solvers)
            trial = self.forecast(np.ones((1, len(self.metadata.feature_names)), np.float32))
            if not (0 < trial.quantile(0.5)[0] < inf and 0 < self.experience.horizon < inf):
                raise ValueError("its output is not a time")

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        """A session's own way to be pickled loses its options."""
        return type(self), (self.content,)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "TimeFile":
        """From an ONNX file, or from a folder that holds ``time_left.onnx``."""
        file = Path(os.path.expanduser(path))
        if file.is_dir():
            require_whole(file)
            file /= FILE_NAME
        return read_model(file, cls)

    def forecast(self, matrix: NDArray[np.float32]) -> Forecast:
        """For rows of ``features.clock_matrix`` with the ``feature_names`` of the metadata."""
        waits, finished = self._session.run(OUTPUTS, {"features": matrix})
        return Forecast(waits.astype(np.float64), finished.astype(np.float64))

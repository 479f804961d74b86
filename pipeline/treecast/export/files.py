"""Every file of one model, checked before anyone can deploy it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treecast.errors import TreecastError
from treecast.export import scip_files
from treecast.export.onnx_graphs import to_onnx
from treecast.learn.fitted import Fitted
from treecast.learn.paper_models import Forest, Monotone
from treecast.learn.records import Records
from treecast.live.model_file import Metadata, ModelFile
from treecast.prediction import Prediction

TOLERANCE = 1e-5


@dataclass(frozen=True)
class Export:
    files: dict[str, bytes]
    refusal: str = ""
    """Why a forest has no RFCSV."""


def export_model(
    model: Fitted, metadata: Metadata, records: Records, expected: Prediction
) -> Export:
    """``expected`` is what the fitted model predicts for ``records``; the ONNX file must agree."""
    name = metadata.model
    content = to_onnx(model, metadata)
    actual = ModelFile(content).predict(records.features(model.features)).given()
    for output, values in expected.given().items():
        worst = float(np.max(np.abs(actual[output] - values)))
        if not worst <= TOLERANCE:
            raise TreecastError(
                f"{name}.onnx differs from the fitted model by {worst:.2g} in {output}; "
                "nothing was published"
            )
    files = {f"{name}.onnx": content}
    if isinstance(model, Monotone):
        files[f"{name}.set"] = scip_files.monotone_settings(model).encode()
    if isinstance(model, Forest):
        try:
            files[f"{name}.rfcsv"] = scip_files.rfcsv(model.trees, metadata.smoothing).encode()
        except TreecastError as error:
            return Export(files, f"no {name}.rfcsv for stock SCIP: {error}")
    return Export(files)


def write_files(files: dict[str, bytes], staging: Path, destination: Path) -> None:
    """Write into ``staging``; each forest gets a settings file for its place in ``destination``."""
    for name, content in files.items():
        (staging / name).write_bytes(content)
        if name.endswith(".rfcsv"):
            settings = scip_files.forest_settings(destination / name)
            (staging / name).with_suffix(".set").write_bytes(settings)

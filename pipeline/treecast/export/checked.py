"""Every file of one model, checked before anyone can deploy it."""

from dataclasses import dataclass

import numpy as np

from treecast.dataset.records import Records
from treecast.errors import ModelError, TreecastError
from treecast.export import stock_scip
from treecast.export.graphs import to_onnx
from treecast.export.model_file import Metadata, ModelFile
from treecast.models.base import Fitted
from treecast.models.paper import Forest, Monotone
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
            raise ModelError(
                f"{name}.onnx differs from the fitted model by {worst:.2g} in {output}; "
                "nothing was published"
            )
    files = {f"{name}.onnx": content}
    if isinstance(model, Monotone):
        files[f"{name}.set"] = stock_scip.monotone_settings(model).encode()
    if isinstance(model, Forest):
        try:
            files[f"{name}.rfcsv"] = stock_scip.rfcsv(model.trees, metadata.smoothing).encode()
        except TreecastError as error:
            return Export(files, f"no {name}.rfcsv for stock SCIP: {error}")
    return Export(files)

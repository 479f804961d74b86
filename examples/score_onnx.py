"""Score an exported model with ONNX Runtime and NumPy alone.

python examples/score_onnx.py models/knapsack/forest_reasonable.onnx models/knapsack/records.csv
"""

import csv
import json
import sys

import numpy as np
import onnxruntime


def main(model: str, records: str) -> None:
    session = onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"])
    names = json.loads(session.get_modelmeta().custom_metadata_map["feature_names"])
    with open(records, encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    if missing := [name for name in names if name not in rows[0]]:
        sys.exit(f"{records} has no column {missing[0]}: choose a model of the nine features")

    features = np.array([[row[name] for name in names] for row in rows], dtype=np.float32)
    completion = session.run(["completion"], {"features": features})[0][:, 0]

    truth = np.array([row["completion"] for row in rows], dtype=float)
    print(f"{len(rows)} records, E = {np.exp(np.abs(np.log(completion / truth)).mean()):.4f}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2])

"""Fitted models as ONNX graphs.

They are written from the flat trees that RFCSV is written from too. A converter library would take
longer to import than a forest takes to fit, and could not join the boosted model's parts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import singledispatch

import numpy as np
import onnx
from numpy.typing import ArrayLike, NDArray
from onnx import TensorProto, helper, numpy_helper

from treecast import __version__
from treecast.export.model_file import Metadata, open_session
from treecast.models.base import Fitted, Matrix, Prior
from treecast.models.boosted import FEATURES, HEADS, VISITED_SHARE, Boosted
from treecast.models.paper import Forest, Linear
from treecast.models.trees import Trees
from treecast.prediction import Prediction
from treecast.search.classic import LEAST_COMPLETION
from treecast.search.snapshot import Array

_INPUT = "features"
_ML = "ai.onnx.ml"
# Old versions, so that runtimes of the last several years load the file.
_IR_VERSION, _OPSETS = 8, {"": 15, _ML: 3}


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []
        self.outputs: list[str] = []

    def constant(self, value: ArrayLike, kind: type = np.float32) -> str:
        name = f"constant{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(value, dtype=kind), name))
        return name

    def apply(self, operator: str, *inputs: str, name: str = "", **attributes: int) -> str:
        name = name or f"value{len(self.nodes)}"
        self.nodes.append(
            helper.make_node(operator, inputs, [name], None, None, None, None, **attributes)
        )
        return name

    def output(self, name: str, value: str) -> None:
        ends = self.constant(LEAST_COMPLETION), self.constant(1.0)
        self.outputs.append(self.apply("Clip", value, *ends, name=name))

    def sum_of(self, trees: Trees, name: str) -> str:
        """The trees' predictions, added up."""
        leaf, tree = trees.is_leaf, trees.tree
        node = helper.make_node("TreeEnsembleRegressor", [_INPUT], [name], domain=_ML, n_targets=1)
        integers = {
            "nodes_treeids": tree,
            "nodes_nodeids": trees.node,
            "nodes_featureids": np.maximum(trees.feature, 0),
            "nodes_truenodeids": np.maximum(trees.left, 0),
            "nodes_falsenodeids": np.maximum(trees.right, 0),
            "target_treeids": tree[leaf],
            "target_nodeids": trees.node[leaf],
            "target_ids": np.zeros(leaf.sum(), int),
        }
        floats = {
            "nodes_values": np.where(leaf, 0, _rounded_down(trees.value)),
            "target_weights": trees.value[leaf],
        }
        kinds = onnx.AttributeProto
        for key, values in integers.items():
            node.attribute.add(name=key, type=kinds.INTS, ints=values.tolist())
        for key, values in floats.items():
            node.attribute.add(name=key, type=kinds.FLOATS, floats=values.tolist())
        modes = [b"LEAF" if is_leaf else b"BRANCH_LEQ" for is_leaf in leaf.tolist()]
        node.attribute.add(name="nodes_modes", type=kinds.STRINGS, strings=modes)
        self.nodes.append(node)
        return name

    def model(self, width: int, name: str) -> onnx.ModelProto:
        graph = helper.make_graph(
            self.nodes,
            name,
            [helper.make_tensor_value_info(_INPUT, TensorProto.FLOAT, ["N", width])],
            [helper.make_tensor_value_info(o, TensorProto.FLOAT, ["N", 1]) for o in self.outputs],
            self.constants,
        )
        return helper.make_model(
            graph,
            ir_version=_IR_VERSION,
            opset_imports=[helper.make_opsetid(*opset) for opset in _OPSETS.items()],
            producer_name="treecast",
            producer_version=__version__,
        )


def _rounded_down(thresholds: Array) -> NDArray[np.float32]:
    """To the nearest float32, a threshold could pass a feature value and change its decision."""
    nearest = thresholds.astype(np.float32)
    return np.where(nearest > thresholds, np.nextafter(nearest, np.float32(-np.inf)), nearest)


@singledispatch
def _build(model: Fitted, graph: _Graph) -> None:
    raise NotImplementedError(f"{type(model).__name__} has no ONNX form")


@_build.register
def _linear(model: Linear, graph: _Graph) -> None:
    # In double precision: the coefficients of small trends are large, and they cancel.
    wide = graph.apply("Cast", _INPUT, to=TensorProto.DOUBLE)
    product = graph.apply("MatMul", wide, graph.constant(model.coefficients[:, None], np.float64))
    total = graph.apply("Add", product, graph.constant(model.intercept, np.float64))
    graph.output("completion", graph.apply("Cast", total, to=TensorProto.FLOAT))


@_build.register
def _forest(model: Forest, graph: _Graph) -> None:
    total = graph.sum_of(model.trees, "total")
    graph.output("completion", graph.apply("Div", total, graph.constant(len(model.estimators))))


@_build.register
def _boosted(model: Boosted, graph: _Graph) -> None:
    for name, trees in model.trees().items():
        graph.sum_of(trees, name)
    zero = graph.constant(0.0)
    visited = graph.apply("Gather", _INPUT, graph.constant([VISITED_SHARE], np.int64), axis=1)
    outputs = iter(fields(Prediction))
    for name, most in (("size", visited), ("time", graph.constant(1.0))):
        centre = graph.apply("Relu", name)
        high = graph.apply("Add", centre, graph.apply("Relu", f"{name}_above"))
        low = graph.apply(
            "Relu", graph.apply("Add", centre, graph.apply("Min", f"{name}_below", zero))
        )
        for logarithm in (centre, high, low):
            graph.output(
                next(outputs).name, graph.apply("Div", most, graph.apply("Exp", logarithm))
            )


def to_onnx(model: Fitted, metadata: Metadata) -> bytes:
    graph = _Graph()
    _build(model, graph)
    proto = graph.model(len(model.features), metadata.model)
    helper.set_model_props(proto, metadata.to_strings())
    return proto.SerializeToString()


def read_prior(content: bytes) -> Prior:
    """The trees of an exported boosted model, for another to start from."""
    nodes = {node.output[0]: node for node in onnx.load_from_string(content).graph.node}
    graph = _Graph()
    graph.nodes, graph.outputs = [nodes[name] for name in HEADS], list(HEADS)
    session = open_session(graph.model(len(FEATURES), "prior").SerializeToString())

    def score(matrix: Matrix) -> Mapping[str, Array]:
        sums = session.run(HEADS, {_INPUT: matrix})
        return {
            name: found[:, 0].astype(np.float64) for name, found in zip(HEADS, sums, strict=True)
        }

    return Prior({name: _trees_of(nodes[name].attribute) for name in HEADS}, score)


def _trees_of(attributes: Sequence[onnx.AttributeProto]) -> Trees:
    found = {a.name: np.array(helper.get_attribute_value(a)) for a in attributes}
    leaf = found["nodes_modes"] == b"LEAF"
    found["nodes_values"][leaf] = found["target_weights"]
    links = (found[f"nodes_{key}ids"] for key in ("truenode", "falsenode", "feature"))
    left, right, feature = (np.where(leaf, -1, values) for values in links)
    return Trees(found["nodes_nodeids"], left, right, feature, found["nodes_values"])

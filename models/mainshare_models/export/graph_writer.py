"""Writing ONNX graphs as arithmetic, in double precision."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

from mainshare_models.artifacts.runtime import INPUT_SHAPES, OUTPUT
from mainshare_schemas.columns import Floats, Integers

_OPSETS = {"": 21, "ai.onnx.ml": 5}
_IR_VERSION = 10


@dataclass(frozen=True)
class Tensor:
    """A value in a graph under construction."""

    graph: "GraphWriter"
    name: str

    # NumPy must leave `array + tensor` to the tensor.
    __array_ufunc__ = None

    def then(self, operator: str, *others: "Operand", **attributes: Any) -> "Tensor":
        """Apply an ONNX operator with this as its first input."""
        return self.graph.apply(operator, self, *others, **attributes)

    def __add__(self, other: "Operand") -> "Tensor":
        return self.then("Add", other)

    def __sub__(self, other: "Operand") -> "Tensor":
        return self.then("Sub", other)

    def __mul__(self, other: "Operand") -> "Tensor":
        return self.then("Mul", other)

    def __truediv__(self, other: "Operand") -> "Tensor":
        return self.then("Div", other)

    def __pow__(self, other: "Operand") -> "Tensor":
        return self.then("Pow", other)

    def __matmul__(self, other: "Operand") -> "Tensor":
        return self.then("MatMul", other)

    def __gt__(self, other: "Operand") -> "Tensor":
        return self.then("Greater", other)

    def __neg__(self) -> "Tensor":
        return self.then("Neg")

    __radd__, __rmul__ = __add__, __mul__


Operand = Tensor | NDArray[Any] | float


@dataclass(frozen=True)
class Tree:
    """A binary tree. A value at or below the threshold goes left; child `~n` is leaf `n`."""

    feature: Integers
    threshold: Floats
    left: Integers
    right: Integers
    leaf_value: Floats


class GraphWriter:
    """Collects nodes, starting from the contract's inputs."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []

    def __getitem__(self, name: str) -> Tensor:
        return Tensor(self, name)

    def apply(self, operator: str, *operands: Operand, **attributes: Any) -> Tensor:
        """Add one node. Plain numbers become doubles; arrays keep their type."""
        result = Tensor(self, f"v{len(self._nodes)}")
        inputs = [operand.name if isinstance(operand, Tensor) else self._constant(operand) for operand in operands]
        self._nodes.append(helper.make_node(operator, inputs, [result.name], **attributes))
        return result

    def embed(self, model: onnx.ModelProto, operand: Tensor) -> Tensor:
        """Apply another library's graph, of one input and one output."""
        graph = onnx.compose.add_prefix(model, f"e{len(self._nodes)}_").graph
        self._nodes += [helper.make_node("Identity", [operand.name], [graph.input[0].name]), *graph.node]
        self._constants += graph.initializer
        return Tensor(self, graph.output[0].name)

    def trees(self, features: Tensor, trees: Sequence[Tree], *, summed: bool) -> Tensor:
        """Give the value of each pipe's leaf: one column a tree, or their sum as one column."""
        trees = [tree if len(tree.feature) else _with_a_split(tree) for tree in trees]
        first_node = np.cumsum([0, *(len(tree.feature) for tree in trees)])
        first_leaf = np.cumsum([0, *(len(tree.leaf_value) for tree in trees)])
        attributes: dict[str, Any] = {}
        for branch, side in (("true", "left"), ("false", "right")):
            children = [getattr(tree, side) for tree in trees]
            places = zip(children, first_node, first_leaf, strict=False)
            ids = [np.where(child < 0, ~child + leaf, child + node) for child, node, leaf in places]
            attributes[f"nodes_{branch}nodeids"] = np.concatenate(ids).tolist()
            attributes[f"nodes_{branch}leafs"] = (np.concatenate(children) < 0).astype(int).tolist()
        return features.then(
            "TreeEnsemble",
            domain="ai.onnx.ml",
            n_targets=1 if summed else len(trees),
            tree_roots=first_node[:-1].tolist(),
            nodes_featureids=np.concatenate([tree.feature for tree in trees]).tolist(),
            nodes_splits=numpy_helper.from_array(np.concatenate([tree.threshold for tree in trees])),
            nodes_modes=numpy_helper.from_array(np.zeros(first_node[-1], dtype=np.uint8)),
            leaf_targetids=np.repeat(np.arange(len(trees)) * (not summed), np.diff(first_leaf)).tolist(),
            leaf_weights=numpy_helper.from_array(np.concatenate([tree.leaf_value for tree in trees])),
            **attributes,
        )

    def finish(self, cumulative_hazard: Tensor) -> onnx.ModelProto:
        """Close the graph on its output."""
        inputs = [
            helper.make_tensor_value_info(name, TensorProto.INT64 if name == "material" else TensorProto.DOUBLE, shape)
            for name, shape in INPUT_SHAPES.items()
        ]
        output = helper.make_tensor_value_info(OUTPUT, TensorProto.DOUBLE, ("pipes", "times"))
        nodes = [*self._nodes, helper.make_node("Identity", [cumulative_hazard.name], [OUTPUT])]
        return helper.make_model(
            helper.make_graph(nodes, "mainshare", inputs, [output], self._constants),
            ir_version=_IR_VERSION,
            opset_imports=[helper.make_opsetid(*opset) for opset in _OPSETS.items()],
        )

    def _constant(self, value: NDArray[Any] | float) -> str:
        array = value if isinstance(value, np.ndarray) else np.array(value, dtype=np.float64)
        self._constants.append(numpy_helper.from_array(array, f"c{len(self._constants)}"))
        return self._constants[-1].name


def _with_a_split(leaf: Tree) -> Tree:
    """ONNX has no tree of one leaf, so both sides of an idle split get the leaf's value."""
    return Tree(np.array([0]), np.array([0.0]), np.array([~0]), np.array([~1]), np.repeat(leaf.leaf_value, 2))

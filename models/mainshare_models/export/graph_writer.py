"""Writing an ONNX graph with ordinary arithmetic, in double precision.

An operation on a `Tensor` computes nothing. It adds a node to the graph, and returns the tensor of that node's result.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

from mainshare_models.artifacts.runtime import INPUT_SHAPES, OUTPUT
from mainshare_schemas.columns import Floats, Integers

# The versions of the ONNX operator sets, by domain, and of the file format.
_OPSETS = {"": 21, "ai.onnx.ml": 5}
_IR_VERSION = 10


@dataclass(frozen=True)
class Tensor:
    """A value in a graph under construction.

    Only `+` and `*` accept a number or an array on their left, and there is no `<`. That is why formulas say
    `-x + 1.0` for `1 - x`, `x ** -1.0` for `1 / x`, and `-x > -limit` for `x < limit`.
    """

    graph: "GraphWriter"
    name: str

    # NumPy must leave `array + tensor` to the tensor.
    __array_ufunc__ = None

    def apply(self, operator: str, *others: "Operand", **attributes: Any) -> "Tensor":
        """Apply an ONNX operator with this as its first input."""
        return self.graph.apply(operator, self, *others, **attributes)

    def __add__(self, other: "Operand") -> "Tensor":
        return self.apply("Add", other)

    def __sub__(self, other: "Operand") -> "Tensor":
        return self.apply("Sub", other)

    def __mul__(self, other: "Operand") -> "Tensor":
        return self.apply("Mul", other)

    def __truediv__(self, other: "Operand") -> "Tensor":
        return self.apply("Div", other)

    def __pow__(self, other: "Operand") -> "Tensor":
        return self.apply("Pow", other)

    def __matmul__(self, other: "Operand") -> "Tensor":
        return self.apply("MatMul", other)

    def __gt__(self, other: "Operand") -> "Tensor":
        return self.apply("Greater", other)

    def __neg__(self) -> "Tensor":
        return self.apply("Neg")

    __radd__ = __add__
    __rmul__ = __mul__


Operand = Tensor | NDArray[Any] | float


@dataclass(frozen=True)
class Tree:
    """A binary decision tree. `leaf_value` has one entry a leaf, and the other arrays one a split, the root first.

    Attributes:
        feature: The column that each split looks at.
        threshold: A value at or below this goes left, and a higher one right.
        left: The left child. A number from 0 is another split, and a negative number `~n` is leaf `n`.
        right: The right child, numbered in the same way.
        leaf_value: What the tree gives for a row that ends in each leaf.
    """

    feature: Integers
    threshold: Floats
    left: Integers
    right: Integers
    leaf_value: Floats


class GraphWriter:
    """A graph under construction. Index it by an input's name, as in `graph["age_years"]`, to start a formula."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []

    def __getitem__(self, name: str) -> Tensor:
        return Tensor(self, name)

    def apply(self, operator: str, *operands: Operand, **attributes: Any) -> Tensor:
        """Add one node. Plain numbers become doubles; arrays keep their type."""
        result = Tensor(self, f"v{len(self._nodes)}")
        inputs = [operand.name if isinstance(operand, Tensor) else self._add_constant(operand) for operand in operands]
        self._nodes.append(helper.make_node(operator, inputs, [result.name], **attributes))
        return result

    def embed(self, model: onnx.ModelProto, *operands: Tensor) -> Tensor:
        """Apply another graph, which must have one output, to an operand for each of its inputs."""
        # The prefix keeps its names apart from ours.
        graph = onnx.compose.add_prefix(model, f"e{len(self._nodes)}_").graph
        for operand, its_input in zip(operands, graph.input, strict=True):
            self._nodes.append(helper.make_node("Identity", [operand.name], [its_input.name]))
        self._nodes += graph.node
        self._constants += graph.initializer
        return Tensor(self, graph.output[0].name)

    def trees(self, features: Tensor, trees: Sequence[Tree], *, summed: bool) -> Tensor:
        """Send each row of `features` down every tree, and give the values of the leaves that it reaches.

        The result has one column a tree or, if `summed`, their sum as a single column.
        """
        trees = [tree if len(tree.feature) else _with_dummy_split(tree) for tree in trees]

        # ONNX numbers the splits of all trees in one sequence, and their leaves in another.
        first_split = np.cumsum([0, *(len(tree.feature) for tree in trees)])
        first_leaf = np.cumsum([0, *(len(tree.leaf_value) for tree in trees)])
        left_ids, left_is_leaf = _number_children([tree.left for tree in trees], first_split, first_leaf)
        right_ids, right_is_leaf = _number_children([tree.right for tree in trees], first_split, first_leaf)

        # Mode 0 is the test "at or below the threshold", so the true branch is the left one.
        modes = np.zeros(first_split[-1], dtype=np.uint8)
        output_column = np.zeros(len(trees), dtype=np.int64) if summed else np.arange(len(trees))
        return features.apply(
            "TreeEnsemble",
            domain="ai.onnx.ml",
            n_targets=1 if summed else len(trees),
            tree_roots=first_split[:-1].tolist(),
            nodes_featureids=np.concatenate([tree.feature for tree in trees]).tolist(),
            nodes_splits=numpy_helper.from_array(np.concatenate([tree.threshold for tree in trees])),
            nodes_modes=numpy_helper.from_array(modes),
            nodes_truenodeids=left_ids,
            nodes_trueleafs=left_is_leaf,
            nodes_falsenodeids=right_ids,
            nodes_falseleafs=right_is_leaf,
            leaf_targetids=np.repeat(output_column, np.diff(first_leaf)).tolist(),
            leaf_weights=numpy_helper.from_array(np.concatenate([tree.leaf_value for tree in trees])),
        )

    def finish(self, cumulative_hazard: Tensor) -> onnx.ModelProto:
        """Give the finished model, with `cumulative_hazard` as its output."""
        inputs = []
        for name, shape in INPUT_SHAPES.items():
            element_type = TensorProto.INT64 if name == "material" else TensorProto.DOUBLE
            inputs.append(helper.make_tensor_value_info(name, element_type, shape))
        output = helper.make_tensor_value_info(OUTPUT, TensorProto.DOUBLE, ("pipes", "times"))
        nodes = [*self._nodes, helper.make_node("Identity", [cumulative_hazard.name], [OUTPUT])]
        return helper.make_model(
            helper.make_graph(nodes, "mainshare", inputs, [output], self._constants),
            ir_version=_IR_VERSION,
            opset_imports=[helper.make_opsetid(domain, version) for domain, version in _OPSETS.items()],
        )

    def _add_constant(self, value: NDArray[Any] | float) -> str:
        """Store a number or an array in the graph, and return its name."""
        name = f"c{len(self._constants)}"
        array = value if isinstance(value, np.ndarray) else np.array(value, dtype=np.float64)
        self._constants.append(numpy_helper.from_array(array, name))
        return name


def _number_children(
    children_by_tree: Sequence[Integers], first_split: Integers, first_leaf: Integers
) -> tuple[list[int], list[int]]:
    """Give the number of each child across all trees, and a 1 for each child that is a leaf."""
    ids = [
        np.where(children < 0, ~children + first_leaf[tree], children + first_split[tree])
        for tree, children in enumerate(children_by_tree)
    ]
    is_leaf = np.concatenate(children_by_tree) < 0
    return np.concatenate(ids).tolist(), is_leaf.astype(int).tolist()


def _with_dummy_split(single_leaf: Tree) -> Tree:
    """ONNX has no tree of one leaf, so give it a split with the leaf's value on both sides."""
    return Tree(
        feature=np.array([0]),
        threshold=np.array([0.0]),
        left=np.array([~0]),
        right=np.array([~1]),
        leaf_value=np.repeat(single_leaf.leaf_value, 2),
    )

"""Inspecting a graph, which may come from anyone, before ONNX Runtime is allowed to load it."""

from collections.abc import Iterator

import onnx
from google.protobuf.message import DecodeError

from mainshare_models.artifacts.runtime import INPUT_SHAPES, OUTPUT
from mainshare_schemas.errors import ModelError

# Arithmetic, indexing and trees. Nothing that loops, holds a subgraph, reads a file or draws at random.
_ALLOWED_OPERATORS_BY_DOMAIN = {
    "": frozenset(
        """Abs Add And Cast Ceil Clip Concat Constant CumSum Div Equal Exp Expand Flatten Floor Gather
        GatherElements Gemm Greater GreaterOrEqual Identity IsNaN Less LessOrEqual Log MatMul Max Min Mod Mul
        Neg Not Or Pow Reciprocal ReduceMax ReduceMean ReduceMin ReduceSum Reshape Shape Sigmoid Slice Sqrt
        Squeeze Sub Sum Transpose Unsqueeze Where""".split()  # noqa: SIM905
    ),
    "ai.onnx.ml": frozenset({"TreeEnsemble"}),
}


def check_graph(content: bytes) -> None:
    """Refuse, before ONNX Runtime sees it, a graph that could do more than arithmetic on its inputs.

    Raises:
        ModelError: If the bytes are not such a graph, or if its inputs and output are not those of the contract.
    """
    try:
        model = onnx.ModelProto.FromString(content)
    except DecodeError:
        raise _refusal("is not an ONNX file") from None
    graph = model.graph
    if model.functions or model.training_info or graph.sparse_initializer:
        raise _refusal("holds functions, training steps or sparse tensors")

    for node in graph.node:
        if node.op_type not in _ALLOWED_OPERATORS_BY_DOMAIN.get(node.domain, ()):
            raise _refusal(f"uses the operator {node.op_type!r}, which is not allowed")
        if any(_holds_subgraph_or_sparse_tensor(attribute) for attribute in node.attribute):
            raise _refusal("holds a subgraph or a sparse tensor")

    if any(_is_in_another_file(tensor) for tensor in _all_tensors(graph)):
        raise _refusal("points at data in other files")

    input_names = {value.name for value in graph.input}
    output_names = [value.name for value in graph.output]
    if input_names != set(INPUT_SHAPES) or output_names != [OUTPUT]:
        raise _refusal("does not take a pipe state and give a cumulative hazard")


def _holds_subgraph_or_sparse_tensor(attribute: onnx.AttributeProto) -> bool:
    # ONNX has one field for a single value and another for a list. It calls a single graph `g`, and a tensor `t`.
    has_subgraph = attribute.HasField("g") or len(attribute.graphs) > 0
    has_sparse_tensor = attribute.HasField("sparse_tensor") or len(attribute.sparse_tensors) > 0
    return has_subgraph or has_sparse_tensor


def _all_tensors(graph: onnx.GraphProto) -> Iterator[onnx.TensorProto]:
    """Yield the graph's constants, and the tensors in its nodes' attributes."""
    yield from graph.initializer
    for node in graph.node:
        for attribute in node.attribute:
            yield attribute.t
            yield from attribute.tensors


def _is_in_another_file(tensor: onnx.TensorProto) -> bool:
    return len(tensor.external_data) > 0 or tensor.data_location == onnx.TensorProto.EXTERNAL


def _refusal(reason: str) -> ModelError:
    return ModelError(f"The model's graph {reason}. Get the model again from its source, or upgrade Mainshare.")

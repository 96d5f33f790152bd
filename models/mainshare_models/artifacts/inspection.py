"""Looking a graph over before ONNX Runtime is allowed to load it."""

import onnx
from google.protobuf.message import DecodeError

from mainshare_models.artifacts.runtime import INPUT_SHAPES, OUTPUT
from mainshare_schemas.errors import ModelError

# Arithmetic, indexing and trees. Nothing that loops, holds a subgraph, reads a file or draws at random.
_ALLOWED_OPERATORS = {
    "": frozenset(
        """Abs Add And Cast Ceil Clip Concat Constant CumSum Div Equal Exp Expand Flatten Floor Gather
        GatherElements Gemm Greater GreaterOrEqual Identity IsNaN Less LessOrEqual Log MatMul Max Min Mod Mul
        Neg Not Or Pow Reciprocal ReduceMax ReduceMean ReduceMin ReduceSum Reshape Shape Sigmoid Slice Sqrt
        Squeeze Sub Sum Transpose Unsqueeze Where""".split()  # noqa: SIM905
    ),
    "ai.onnx.ml": frozenset({"TreeEnsemble"}),
}


def check_graph(content: bytes) -> None:
    """Refuse, before ONNX Runtime sees it, a graph that could do more than arithmetic on its inputs."""
    try:
        model = onnx.ModelProto.FromString(content)
    except DecodeError:
        raise _refusal("is not an ONNX file") from None
    graph = model.graph
    if model.functions or model.training_info or graph.sparse_initializer:
        raise _refusal("holds functions, training steps or sparse tensors")
    tensors = list(graph.initializer)
    for node in graph.node:
        if node.op_type not in _ALLOWED_OPERATORS.get(node.domain, ()):
            raise _refusal(f"uses the operator {node.op_type!r}, which is not allowed")
        for attribute in node.attribute:
            nested = attribute.HasField("g") or attribute.HasField("sparse_tensor")
            if nested or attribute.graphs or attribute.sparse_tensors:
                raise _refusal("holds a subgraph or a sparse tensor")
            tensors += [attribute.t, *attribute.tensors]
    if any(tensor.external_data or tensor.data_location == onnx.TensorProto.EXTERNAL for tensor in tensors):
        raise _refusal("points at data in other files")
    if {i.name for i in graph.input} != set(INPUT_SHAPES) or [o.name for o in graph.output] != [OUTPUT]:
        raise _refusal("does not take a pipe state and give a cumulative hazard")


def _refusal(reason: str) -> ModelError:
    return ModelError(f"The model's graph {reason}. Get the model again from its source, or upgrade Mainshare.")

"""Writing a fitted model as an ONNX graph, and checking that the graph gives the model's own answers."""

"""A fitted formula as a checked ONNX graph."""

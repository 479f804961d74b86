"""Estimates for a search under way: the ONNX model, the display, the log follower."""

"""Fitted models as files: ONNX, and RFCSV and settings for stock SCIP."""

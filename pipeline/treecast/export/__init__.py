"""Models as files: ONNX in and out, and RFCSV and settings for stock SCIP."""

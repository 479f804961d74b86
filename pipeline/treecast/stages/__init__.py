"""One thin module a pipeline command. Only this package knows Hydra and MLflow."""

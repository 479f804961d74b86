"""Results for people: the report, plots, console tables and MLflow."""

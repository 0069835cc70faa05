"""Experiment tracking. The only code that imports mlflow."""

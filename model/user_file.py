"""A model from a user's Python file."""

import runpy
from pathlib import Path

from model.declaration import Model


def load_model_file(path: Path) -> Model:
    model: Model = runpy.run_path(str(path))["MODEL"]
    return model

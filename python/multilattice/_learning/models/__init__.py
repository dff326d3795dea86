"""The models. A new one is a file with a `Model`, and a line in MODELS."""

from __future__ import annotations

from .kernel import KernelModel
from .model import Model
from .products import ProductModel
from .sparse import SparseModel

# By the name that `learn` knows them by. The earlier wins a tie.
MODELS: dict[str, type[Model]] = {
    "sparse": SparseModel,
    "products": ProductModel,
    "kernel": KernelModel,
}
CHOICES = ("auto", *MODELS)

"""The starter: the model that comes with Mainshare. A client scores with it, and a hub builds on it."""

from importlib.resources import files

from mainshare_models.artifacts.artifact import Artifact

STARTER = "starter"


def load_starter() -> Artifact:
    """Open the packaged model. Its graph was inspected when it was built."""
    content = files(__package__).joinpath("starter.zip").read_bytes()
    return Artifact.from_bytes(content, "The starter model", inspected=True)

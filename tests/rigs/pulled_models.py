"""Models on the client's machine as if they had been pulled, with cards that a test states."""

from mainshare_client.sharing import pulling
from mainshare_client.sharing.state import load_state, lock_state, model_path
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.artifacts.starter import load_starter
from mainshare_schemas.card import Base, GainOverBase, RateRatio
from mainshare_schemas.materials import Material


def on_the_starter(area=None, standard_error=0.002):
    """A base, with this gain in capture area or with none."""
    starter = load_starter().card
    gain = None
    if area is not None:
        gain = GainOverBase(area=area, standard_error=standard_error, total_factor=1.3, base_total_factor=1.8)
    return Base(
        name="starter",
        graph_sha256=starter.graph_sha256,
        training=starter.training,
        overall=RateRatio(ratio=1.4, low=1.1, high=1.8),
        by_material={
            Material.CAST_IRON: RateRatio(ratio=1.7, low=1.3, high=2.2),
            Material.DUCTILE_IRON: RateRatio(ratio=1.2, low=1.0, high=1.5),
            Material.PVC: RateRatio(ratio=0.6, low=0.4, high=0.9),
        },
        gain=gain,
    )


def hub_model(name="global", *, like=None, base=None, **training):
    """A model that forecasts as the starter does, or as `like`, under a hub's card."""
    like = like or load_starter()
    training = like.card.training.model_copy(update={"members": 6, "breaks": 200, "public_networks": []} | training)
    card = like.card.model_copy(update={"name": name, "version": 1, "training": training, "base": base})
    return Artifact(card, like.onnx)


def store(artifact):
    with lock_state() as state:
        pulling._store_model(state, artifact.card.name, artifact, is_stated_version=False)


def spoil(name):
    """Change the stored file of a pulled model."""
    model_path(load_state().models[name].digests[1]).write_bytes(b"changed")

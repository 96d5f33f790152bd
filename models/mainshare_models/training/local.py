"""A model of one utility alone, with the fuller account of its fit that its owner may want."""

from collections.abc import Mapping

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.pool import Pool
from mainshare_models.families.registry import family_named
from mainshare_models.history.ownership import drawn_by_lot
from mainshare_models.training.analysis import analyse
from mainshare_models.training.trainer import train
from mainshare_schemas.errors import ModelError
from mainshare_schemas.network import BreakHistory


def train_locally(
    history: BreakHistory, family: str, seed: int, options: Mapping[str, str], *, evaluated: bool
) -> Artifact:
    """Train on one network's records, and add importance and any hold-out results to the card."""
    if len(history.break_dates) == 0:
        raise ModelError(
            "No break links to a pipe, so there is nothing to fit. Run `mainshare validate` to see what was read."
        )
    pool = Pool([anonymous_records(history)], seed, options)
    artifact = train(pool, name="local", family=family)
    importance = analyse(artifact, pool)["importance"].items()
    tables = [table("Importance: the fall in capture area when an input is shuffled", ["input", "fall"], importance)]
    about, used = family_named(family), ", ".join(artifact.card.inputs.covariates) or "none"
    tables += [table("Inputs", ["trains from", "can also use", "used"], [(about.needs, about.optional_inputs, used)])]
    hold_out = artifact.card.hold_out
    if evaluated:
        from mainshare_models.training.hold_outs import evaluate

        hold_out, held_out_tables = evaluate(drawn_by_lot(history.without_gaps()), family, pool)
        tables += held_out_tables
    return Artifact(
        artifact.card.model_copy(update={"fit": artifact.card.fit + tables, "hold_out": hold_out}), artifact.onnx
    )

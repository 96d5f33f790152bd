"""From contributions to a checked artifact, for any family."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from importlib import import_module

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.disclosure.profiles import profile_of
from mainshare_models.estimation.cells import pooled_cells
from mainshare_models.estimation.pool import Pool
from mainshare_models.export.fitted import FittedModel
from mainshare_models.export.parity import check_parity
from mainshare_models.families.registry import family_named
from mainshare_models.training.corrected import fit_correction
from mainshare_models.training.priors import estimate_priors
from mainshare_schemas.card import Inputs, ModelCard, Priors, Range, Training
from mainshare_schemas.columns import Floats
from mainshare_schemas.contribution import Contribution, Records
from mainshare_schemas.defaults import DEFAULT_FAMILY
from mainshare_schemas.errors import ModelError

LEAST_BREAKS = 10

# About half of a class: as a factor on a size, and in years.
_SIZE_MARGIN_FACTOR = 1.5
_MARGIN_YEARS = 5


def train(pool: Pool, *, name: str, version: int = 1, family: str = DEFAULT_FAMILY) -> Artifact:
    """Fit a family to a pool, or correct the pool's base model if it has one. Then export it, and check the export.

    Args:
        pool: The members' contributions, with the seed and the family's options.
        name: The model's name, for its card.
        version: Its version, for its card.
        family: The family's name in the registry.

    Raises:
        ModelError: If the data cannot carry the family, or the exported graph differs from the fitted model.
    """
    if pool.base is None:
        return export_with_card(fit_family(family, pool), pool, name=name, version=version, family=family)

    corrected = fit_correction(pool, pool.base)
    base_card = pool.base.card
    artifact = export_with_card(corrected, pool, name=name, version=version, family=base_card.family)
    inputs = artifact.card.inputs
    from_base = {
        "base": corrected.description,
        "credit": base_card.credit and f"Built on {base_card.name}. {base_card.credit}",
        "inputs": inputs.model_copy(update={"ranges": _joined_ranges(inputs.ranges, base_card.inputs.ranges)}),
    }
    return replace(artifact, card=artifact.card.model_copy(update=from_base))


def _joined_ranges(own: dict[str, Range], of_base: dict[str, Range]) -> dict[str, Range]:
    """Give the range of each input that either the members or the base have seen."""
    joined = dict(of_base)
    for name, span in own.items():
        other = of_base.get(name, span)
        joined[name] = Range(low=min(span.low, other.low), high=max(span.high, other.high))
    return joined


def export_with_card(fitted: FittedModel, pool: Pool, *, name: str, version: int = 1, family: str) -> Artifact:
    """Write a fitted model as an ONNX graph with its card, and check that the graph gives the model's own answers."""
    graph = fitted.to_onnx().SerializeToString()
    card = ModelCard(
        name=name,
        version=version,
        family=family,
        created=date.today(),
        graph_sha256=hashlib.sha256(graph).hexdigest(),
        inputs=Inputs(
            materials=fitted.materials,
            ranges=_input_ranges(pool.evidence),
            covariates=fitted.covariates,
            series=fitted.series,
            uses_history=fitted.uses_history,
        ),
        training=_describe_training(pool),
        priors=estimate_priors(fitted, pool.evidence, pool.base.card.priors if pool.base else Priors()),
        profile=profile_of(pool.evidence),
        fit=fitted.tables,
        limits=_general_limits(pool) + fitted.limits,
    )
    artifact = Artifact(card, graph)
    check_parity(fitted, artifact.graph)
    return artifact


def fit_family(family: str, pool: Pool) -> FittedModel:
    """Fit one family, by its name in the registry.

    Raises:
        ModelError: If there is no such family, or the data cannot carry it.
    """
    entry = family_named(family)
    module = import_module(f"mainshare_models.families.{entry.module}")
    _require_enough_breaks(pool.evidence)
    fit: Callable[[Pool], FittedModel] = getattr(module, entry.function)
    return fit(pool)


def _require_enough_breaks(members: Sequence[Evidence]) -> None:
    breaks = round(sum(member.clear_breaks for member in members))
    if breaks >= LEAST_BREAKS:
        return
    if any(member.epsilon for member in members):
        cause = f"Through their noise, the data are worth {breaks} breaks"
        remedy = "Add more members, or a higher epsilon."
    else:
        cause = f"The data hold {breaks} breaks"
        remedy = "Add more years of records, or use a shared model."
    raise ModelError(f"{cause}, and a model needs at least {LEAST_BREAKS}. {remedy}")


def _input_ranges(members: Sequence[Evidence]) -> dict[str, Range]:
    """Give the range of each input in training. Cells hold means, so each range is widened by about half a class."""
    cells, _ = pooled_cells(members)
    return {
        "diameter_mm": _range_of_sizes(cells.diameter_mm),
        "length_m": _range_of_sizes(cells.length_m),
        "install_year": _range_of_years(cells.install_year),
        "age_years": _range_of_years(cells.age_years),
    }


def _range_of_sizes(sizes: Floats) -> Range:
    return Range(low=round(sizes.min() / _SIZE_MARGIN_FACTOR, 1), high=round(sizes.max() * _SIZE_MARGIN_FACTOR, 1))


def _range_of_years(years: Floats) -> Range:
    return Range(low=max(years.min() - _MARGIN_YEARS, 0), high=years.max() + _MARGIN_YEARS)


def _first_day_not_covered(contribution: Contribution, member: Evidence) -> date:
    if isinstance(contribution, Records):
        return contribution.window.last_day + timedelta(days=1)
    return date(member.last_year + 1, 1, 1)


def _describe_training(pool: Pool) -> Training:
    members = pool.evidence
    return Training(
        members=len(members),
        pipes=sum(member.pipes for member in members),
        length_km=round(sum(member.length_km for member in members), 1),
        km_years=round(sum(member.network_km_years for member in members), 1),
        breaks=sum(member.network_breaks for member in members),
        first_year=min(member.first_year for member in members),
        until=max(map(_first_day_not_covered, pool.contributions, members)),
        seed=pool.seed,
    )


def _general_limits(pool: Pool) -> list[str]:
    """Give the cautions for the card that hold for every family."""
    limits = ["It forecasts breaks, not leakage, capacity or water quality, and assumes that no pipe is renewed."]
    if len(pool.contributions) == 1:
        limits.append(
            "Its level is that of one network. Elsewhere its totals mean little until it is adapted to local breaks."
        )
    return limits

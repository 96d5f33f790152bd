import hashlib
import io
import os
import subprocess
import sys
import zipfile

import numpy as np
import onnx
import pytest

from mainshare_client.models.loading import load_model
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.artifacts.inspection import check_graph
from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.families.boosted import Boosted
from mainshare_models.history.state import state_at
from mainshare_models.training.trainer import train
from mainshare_schemas.errors import ModelError
from tests.rigs.networks import pooled_model, simulated


def with_a_loop(model):
    model.graph.node[0].op_type = "Loop"


def with_a_custom_operator(model):
    model.graph.node[0].domain = "com.example"


def with_external_data(model):
    model.graph.initializer[0].data_location = onnx.TensorProto.EXTERNAL


def with_external_data_in_an_attribute(model):
    tree = next(node for node in model.graph.node if node.op_type == "TreeEnsemble")
    next(a for a in tree.attribute if a.name == "leaf_weights").t.external_data.add(key="location", value="weights.bin")


def with_a_subgraph(model):
    model.graph.node[0].attribute.append(onnx.helper.make_attribute("body", onnx.GraphProto(name="inner")))


def with_other_inputs(model):
    model.graph.input[0].name = "image"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (with_a_loop, "'Loop', which is not allowed"),
        (with_a_custom_operator, "not allowed"),
        (with_external_data, "other files"),
        (with_external_data_in_an_attribute, "other files"),
        (with_a_subgraph, "subgraph"),
        (with_other_inputs, "does not take a pipe state"),
    ],
)
def test_a_graph_outside_the_contract_is_refused_before_it_is_loaded(change, message):
    model = onnx.ModelProto.FromString(pooled_model().onnx)
    change(model)
    graph = model.SerializeToString()
    card = pooled_model().card.model_copy(update={"graph_sha256": hashlib.sha256(graph).hexdigest()})
    with pytest.raises(ModelError, match=message):
        _ = Artifact.from_bytes(Artifact(card, graph).to_bytes(), "model.zip").graph


def test_the_packaged_starter_passes_inspection_and_gives_its_credit():
    starter = load_model("starter").artifact
    check_graph(starter.onnx)
    assert "City of Kitchener" in starter.card.credit


def test_a_graph_must_be_the_one_that_its_card_names():
    with pytest.raises(ModelError, match="not the one that its card names"):
        Artifact(pooled_model().card, pooled_model().onnx + b"\0")


@pytest.mark.parametrize("cut", [0, 100, -10])
def test_a_damaged_file_is_refused(cut):
    with pytest.raises(ModelError, match="damaged or is not a Mainshare model"):
        Artifact.from_bytes(pooled_model().to_bytes()[:cut], "model.zip")


def test_a_card_that_unpacks_too_far_is_refused():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("card.json", b" " * 2**24)
    with pytest.raises(ModelError, match="unpacks to more than"):
        Artifact.from_bytes(packed.getvalue(), "model.zip")


def test_telemetry_is_off_before_onnx_runtime_loads():
    script = """
import os, sys
def watch(event, arguments):
    if event == "import" and arguments[0] == "onnxruntime":
        print(os.environ["ORT_DISABLE_TELEMETRY"])
sys.addaudithook(watch)
import mainshare_client.api
"""
    environment = os.environ | {"ORT_DISABLE_TELEMETRY": "0"}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).split() == ["1"]


def test_a_graph_that_goes_by_the_metre_runs_once_a_kind_and_a_false_statement_of_that_is_not_released(monkeypatch):
    history = simulated(pipes=1500)
    state = state_at(history, 2026)
    pool = Pool([summarise(history)])
    graph = train(pool, name="t").graph
    rows = []
    run = graph._run
    monkeypatch.setattr(graph, "_run", lambda state, times: rows.append(len(state)) or run(state, times))
    assert graph.cumulative_hazard(state, np.arange(3.0)) == pytest.approx(run(state, np.arange(3.0)), rel=1e-6)
    assert rows == [len({*zip(state.material, state.diameter_mm, state.install_year, strict=True)})]
    monkeypatch.setattr(Boosted, "by_the_metre", ("material",))
    with pytest.raises(ModelError, match="differs from the fitted model"):
        train(pool, name="t")

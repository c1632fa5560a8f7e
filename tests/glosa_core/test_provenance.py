"""`provenance.options` holds nothing that a released client would refuse."""

import json

import pytest

from glosa_core import AnalysisResult, analyze, analyze_evolutive
from glosa_core.simulation import simulate

NEWER = {"cycles", "targets", "epoch"}


@pytest.fixture(scope="module")
def sent():
    return simulate(periods=[41]).request


def recorded(result):
    return json.loads(result.model_dump_json())["provenance"]


def test_a_newer_option_is_only_in_resolved_unless_it_was_named(sent):
    for result in analyze(sent), analyze_evolutive(sent | {"window": 200, "step": 200}):
        provenance = recorded(result)
        assert not NEWER & provenance["options"].keys()
        assert provenance["resolved"].keys() == NEWER | provenance["options"].keys()
    assert NEWER & recorded(analyze(sent, cycles="steady"))["options"].keys() == {"cycles"}


def test_python_objects_keep_every_option_through_json(sent):
    result = analyze(sent, method="paper", n_components=1)
    again = AnalysisResult.model_validate_json(result.model_dump_json())
    assert again.provenance.options.cycles == result.provenance.options.cycles == "steady"
    assert again == result
    assert recorded(again) == recorded(result)


def test_a_result_stored_without_resolved_keeps_its_options(sent):
    stored = analyze(sent, cycles="steady").model_dump(mode="json")
    del stored["provenance"]["resolved"]
    assert recorded(AnalysisResult.model_validate(stored))["options"]["cycles"] == "steady"


def test_resolved_repeats_the_run(sent):
    result = analyze(sent)
    again = analyze(sent | {"options": recorded(result)["resolved"]})
    assert again.components == result.components

from collections import Counter

from tests.rigs.exports import verdict, write_export


def test_nine_in_ten_of_300_simulated_exports_are_read_rightly_and_none_wrongly_in_silence():
    verdicts = {seed: verdict(write_export(seed)) for seed in range(300)}
    assert {seed: fields for seed, (kind, fields) in verdicts.items() if kind == "silent"} == {}
    assert Counter(kind for kind, _ in verdicts.values())["right"] >= 270

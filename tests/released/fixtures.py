"""Compare today's answers with those that a released commit stored in its fixture."""

import json

import pytest


def expected(folder, name):
    return json.loads((folder / "expected.json").read_text())[name]


def assert_same(found, records, not_fields=("decision",)):
    """Scores may differ in their last digits between processors."""
    assert records
    assert len(found) == len(records)
    for own, record in zip(found, records, strict=True):
        for name in record.keys() - set(not_fields):
            assert own[name] == pytest.approx(record[name], abs=2e-3), name

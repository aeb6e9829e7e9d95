import pytest

from damrisk.study import Study


@pytest.fixture(scope="session")
def gate_failures():
    return Study.example("gate-failures").snapshot


@pytest.fixture
def study(gate_failures):
    (study := Study()).snapshot = gate_failures
    return study

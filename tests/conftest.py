import os
import random

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pytest
from hypothesis import settings

import idspolar

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture(autouse=True)
def seeded_sender_numbers(monkeypatch):
    """A sender's number is in its frames, so a fresh one would make each run another trial."""
    monkeypatch.setattr("secrets.randbelow", random.Random(0).randrange)


@pytest.fixture(scope="session")
def code():
    return idspolar.load("short-moderate")


@pytest.fixture(params=idspolar._core.simd_targets())
def simd_target(request, monkeypatch):
    monkeypatch.setenv("IDSPOLAR_SIMD", request.param)
    assert idspolar._core.simd_target() == request.param

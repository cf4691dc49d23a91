"""The studies run outside CI. This keeps them in step with the code that they call."""

import importlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from sims import fuzz

NEED_PEERS = ("hull_", "energy_mhkit", "wecopttool_case")
MODULES = [p for p in ROOT.glob("sims/**/*.py") if not p.name.startswith((*NEED_PEERS, "__init__"))]


@pytest.mark.parametrize("path", sorted(MODULES), ids=lambda path: path.stem)
def test_a_study_imports_and_says_what_it_is(path):
    assert importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)).__doc__


@pytest.mark.parametrize("target", fuzz.TARGETS)
@given(
    data=st.binary(max_size=200) | st.text("0123456789.,; \n#Hs\\Te", max_size=80).map(str.encode)
)
def test_a_parser_refuses_noise_or_reads_it_and_never_fails(tmp_path_factory, target, data):
    file = tmp_path_factory.getbasetemp() / "noise"
    fuzz.attempt(target, data, file)
    assert file.read_bytes() == data

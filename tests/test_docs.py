import re

import pytest
from support import ROOT

from sims import write_reference

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("firmware_interfaces/*.md")]


def test_the_reference_is_that_of_the_models():
    assert write_reference.PAGE.read_text() == write_reference.page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("name", ["controllers.md", "validation.md"])
def test_the_python_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / name).read_text(), re.DOTALL)
    names = {"__name__": "example"}
    for block in blocks:
        exec(block, names)
    assert blocks

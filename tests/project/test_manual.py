"""The manual's examples run, and its links lead somewhere."""

import re
import sys
import textwrap
import types

import pytest

from connectors.files import detection
from connectors.files.formats import FORMATS, Format
from tests.support.files import read_sets, saved
from tests.support.programs import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def python_blocks(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    return list(map(textwrap.dedent, blocks))


@pytest.mark.parametrize("page", ["docs/python.md", "docs/audit.md", "docs/size-budget.md"])
def test_its_examples_run(page):
    assert python_blocks(page)
    for example in python_blocks(page):
        exec(example, {})


def test_the_new_format_of_the_contributors_guide_works(tmp_path, monkeypatch):
    module = types.ModuleType("connectors.files.formats.baskets")
    exec(python_blocks("CONTRIBUTING.md")[0], vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(detection, "FORMATS", (Format("baskets", "a list of baskets", "baskets"), *FORMATS))
    assert read_sets(saved(tmp_path / "a.txt", "BASKETS\ntea+milk\n7+jam\n")) == [{"tea", "milk"}, {7, "jam"}]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"

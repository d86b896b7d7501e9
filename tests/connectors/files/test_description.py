import doctest
import importlib

import pytest

from connectors.files import describe_file
from tests.support.files import run, saved

TABLE = "Sales in May\n# by till\norder;item;price;weight\n1;thé;2,5;2\n1;jam;1,0;2\n2;jam;1,0;1\n2;figs;3,0;1\n"


def test_the_summary_says_how_the_file_was_read(tmp_path):
    path = saved(tmp_path / "a.csv", TABLE.encode("utf-16"))
    expected = [
        f"read {path} as a long table (--format csv): UTF-16-LE, split by semicolons",
        "  columns: hyperedge: 'order'; vertices: 'item'; weight: 'weight'",
        "  skipped: 1 comment line, 1 title, 1 column ('price')",
        "  2 hyperedges on 3 vertices",
        "  first hyperedge: {'thé', 'jam'}, weight 2",
    ]
    assert describe_file(str(path)).lines() == expected
    assert run("replay", path).stderr.splitlines()[-len(expected) :] == expected
    assert expected[-1] in run("sparsify", path, "-").stderr


@pytest.mark.parametrize("text", ["", "# only a comment\n", "a\nb\n", '{"vertices": [1, 1]}', "edge,node\n1,a\n2,b\n"])
def test_a_file_without_a_hyperedge_is_no_quiet_success(text, caplog):
    run("replay", "-", input=text)
    assert "warning: standard input: read as" in caplog.messages[-1]
    assert "no hyperedge of two vertices" in caplog.messages[-1]


def test_the_help_gives_no_default_for_the_header():
    assert "default: True" not in run("replay", "--help").stdout


@pytest.mark.parametrize("module", ["description", "options", "text.brackets"])
def test_the_examples_in_docstrings_run(module):
    failed, tried = doctest.testmod(importlib.import_module(f"connectors.files.{module}"))
    assert tried and not failed

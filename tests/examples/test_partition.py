import json

import numpy as np
from click.testing import CliRunner

from examples.partition import main
from tests.support.files import json_lines


def test_the_sparsifier_leads_to_the_planted_cut_of_the_full_hypergraph():
    random = np.random.default_rng(0)
    inside = random.integers(0, 30, (12_000, 3)) + 30 * random.integers(0, 2, (12_000, 1))
    across = random.integers(0, 30, (40, 2)) + np.array([0, 30])
    events = json_lines({"vertices": row} for row in inside.tolist() + across.tolist())
    scores = json.loads(CliRunner().invoke(main, ["-", "--compare"], input=events, catch_exceptions=False).stdout)
    assert scores["sparsifier"]["cut_on_full"] == scores["full"]["cut_on_full"] == 40
    assert scores["sparsifier"]["hyperedges"] < scores["full"]["hyperedges"]


def test_it_reads_a_table_as_its_options_say():
    table = "".join(f"{order}|{item}|2,5\n" for order, items in enumerate(["ab", "bc", "cd"]) for item in items)
    options = "--format csv --encoding cp1252 --separator pipe --decimal , --no-header --time-format s"
    columns = ["--edge-column", "1", "--vertex-column", "2", "--weight-column", "3", "--time-column", ""]
    result = CliRunner().invoke(main, ["-", *options.split(), *columns], input=table, catch_exceptions=False)
    assert json.loads(result.stdout)["sparsifier"]["cut_on_full"] == 2.5

import numpy as np

from stream_sparsifier import Hypergraph
from stream_sparsifier.audit import audit
from tests.support.files import read_weights, run, saved


def test_writes_a_smaller_file_within_epsilon(tmp_path):
    rows = np.random.default_rng(0).integers(0, 40, (12_000, 3)).tolist()
    path = saved(tmp_path / "a.txt", "".join(f"{a} {b} {c}\n" for a, b, c in rows))
    result = run("sparsify", path, tmp_path / "b.csv", "--epsilon", 0.5)
    full = read_weights(path)
    sparse = read_weights(tmp_path / "b.csv")
    assert set(sparse) <= set(full) and len(sparse) < len(full) / 2
    assert audit(Hypergraph.from_edges(full.items()), Hypergraph.from_edges(sparse.items())).error <= 0.5
    assert result.stderr.startswith(f"kept {len(sparse):,} of {len(full):,} vertex sets")


def test_works_in_a_pipe_and_says_what_became_of_weights_and_labels():
    result = run("sparsify", "-", "-", "--output-format", "hmetis", input="a b # weight=0.5\n")
    assert result.stdout.splitlines()[1:] == ["1 2 1", "5 1 2"]
    assert "multiplied by 10 " in result.stderr and "--labels" in result.stderr


def test_bad_input_leaves_neither_file(tmp_path):
    run("sparsify", "-", tmp_path / "b.hgr", input='a b\n"c\n', exit_code=2)
    assert not list(tmp_path.iterdir())

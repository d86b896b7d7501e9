"""Where sparsifying starts to pay: the share that each engine keeps, against the hyperedges that a vertex is in."""

from benchmarks.comparing import parser_for, print_header, print_row, read, sparsified, uniform_triples
from stream_sparsifier.settings import ENGINES

VERTICES = 500
DEGREES = (3, 10, 30, 100, 300, 1000, 3000)
EPSILONS = (0.3, 0.1)


def main():
    file = parser_for(__doc__, plots=False).parse_args().data
    if file:
        hypergraph = read(file)
        counts = [max(1, len(hypergraph) >> halvings) for halvings in range(6, -1, -1)]
    else:
        counts = [VERTICES * degree // 3 for degree in DEGREES]
        hypergraph = uniform_triples(VERTICES, counts[-1])
    settings = [{"engine": engine, "epsilon": epsilon} for epsilon in EPSILONS for engine in ENGINES]
    print_header("hyperedges at a vertex", *("{engine}, ε = {epsilon}".format(**setting) for setting in settings))
    for count in counts:
        pins = hypergraph.pins[: hypergraph.starts[count]]
        shares = (len(sparsified(hypergraph, count, **setting)) / count for setting in settings)
        print_row(f"{len(pins) / len(set(pins.tolist())):,.0f}", *(f"{share:.1%}" for share in shares))


if __name__ == "__main__":
    main()

"""`auto` beside other solvers, and how its cost grows."""

from benchmarks.solver import features, growth, rivals


def main() -> None:
    rivals.print_rivals()
    growth.print_growth()
    features.print_warm_starts()
    features.print_bounds()
    features.print_objectives()
    features.print_whole_process()

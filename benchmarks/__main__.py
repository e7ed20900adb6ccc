"""`python -m benchmarks [NAME ...]`. Each benchmark prints Markdown tables."""

import argparse
import importlib
import os
import platform

NAMES = (
    "solver",
    "jobs",
    "kernels",
    "reference",
    "algorithms",
    "masks",
    "gains",
    "tiers",
    "learning",
    "reports",
    "findings",
    "service",
    "whole_jobs",
    "fleet",
    "overview",
    "limits",
    "inventory",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"{', '.join(NAMES)}; the default is solver and jobs"
    )
    names = parser.parse_args().names or ["solver", "jobs"]
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(NAMES)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    for name in names:
        importlib.import_module(f"benchmarks.{name}").main()


if __name__ == "__main__":
    main()

"""Where the heuristics lose their gap, and how often SPS and TAS are wrong."""

import argparse

from rich.table import Table

from benchmarks.states import plain_states
from benchmarks.tools import print_table
from dofp_opt.report.tables.gaps import certificate_table, component_table
from dofp_opt.simulation.scenarios.synthetic import VARIANTS
from dofp_opt.validation.gap import gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=20, help="of each variant")
    parser.add_argument("--orders", type=int, default=8)
    parser.add_argument("--methods", nargs="+", default=["fifo", "ddf", "ddf-plus"])
    parser.add_argument("--iterations", type=int, help="default: each heuristic's own")
    parser.add_argument("--seconds", type=float, default=30, help="for each exact solve")
    options = parser.parse_args()
    studies = {}
    for variant in VARIANTS:
        states, passed_over = plain_states(options.orders, options.states, [variant])
        study = studies[variant] = gap(
            states,
            options.methods,
            iterations=options.iterations,
            time_limit=options.seconds,
            components=True,
        )
        mean = sum(state.best or 0 for state in study.states) / len(study.states)
        print(
            f"{variant}: {len(states)} states of {options.orders} orders, best cost {mean:.1f}; "
            f"{len(passed_over)} more needed no search"
        )
    for make in (component_table, certificate_table):
        _print_joined({variant: make(study) for variant, study in studies.items()})


def _print_joined(tables: dict[str, Table]) -> None:
    headers = [str(column.header) for column in next(iter(tables.values())).columns]
    rows = (
        [variant, *cells]
        for variant, table in tables.items()
        for cells in zip(*(column.cells for column in table.columns), strict=True)
    )
    print_table(["Variant", *headers], rows)


if __name__ == "__main__":
    main()

"""Where the heuristics lose their gap, and how the two kinds of SPS compare."""

import argparse
from collections.abc import Iterator
from statistics import fmean

from rich.table import Table

from benchmarks.states import plain_states
from benchmarks.tools import print_table
from dofp_opt import State, gap
from dofp_opt.heuristics.settings import SPS_KINDS
from dofp_opt.report.tables.gaps import certificate_table, component_table
from dofp_opt.simulation.scenarios.synthetic import VARIANTS

_SHELF_SLACK = 20  # minutes that an order keeps beyond its direct drive


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=20, help="of each variant")
    parser.add_argument("--orders", type=int, default=8)
    parser.add_argument("--methods", nargs="+", default=["fifo", "ddf", "ddf-plus"])
    parser.add_argument("--iterations", type=int, help="default: each heuristic's own")
    parser.add_argument("--sps-iterations", type=int, default=200, help="for both kinds of SPS")
    parser.add_argument("--seconds", type=float, default=30, help="for each exact solve")
    options = parser.parse_args()
    groups = {
        variant: plain_states(options.orders, options.states, [variant])[0] for variant in VARIANTS
    }
    groups["shelf lives"] = {name: _perishable(s) for name, s in groups["production"].items()}
    studies = {}
    for group, states in groups.items():
        study = studies[group] = gap(
            states,
            options.methods,
            iterations=options.iterations,
            time_limit=options.seconds,
            components=True,
        )
        mean = fmean(state.best or 0 for state in study.states)
        print(f"{group}: {len(states)} states of {options.orders} orders, best cost {mean:.1f}")
    for make in (component_table, certificate_table):
        _print_joined({group: make(study) for group, study in studies.items()})
    rows = (row for group, states in groups.items() for row in _sps_rows(group, states, options))
    print_table(["States", "SPS", "Plans", "ddf's gap", "Seconds"], rows)


def _perishable(state: State) -> State:
    return state.replace(
        orders=[
            order.replace(shelf_life=state.travel[0, order.location] + _SHELF_SLACK)
            if order.open_stages
            else order
            for order in state.orders
        ]
    )


def _sps_rows(
    group: str, states: dict[str, State], options: argparse.Namespace
) -> Iterator[list[object]]:
    for kind in SPS_KINDS:
        study = gap(
            states, "ddf", iterations=options.sps_iterations, time_limit=options.seconds, sps=kind
        )
        own = study.summarise("ddf")
        yield [
            group,
            kind,
            f"{own.plans} of {own.states}",
            f"{own.absolute:.2f}",
            f"{own.seconds:.3f}",
        ]


def _print_joined(tables: dict[str, Table]) -> None:
    headers = [str(column.header) for column in next(iter(tables.values())).columns]
    rows = (
        [group, *cells]
        for group, table in tables.items()
        for cells in zip(*(column.cells for column in table.columns), strict=True)
    )
    print_table(["States", *headers], rows)


if __name__ == "__main__":
    main()

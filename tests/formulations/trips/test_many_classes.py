"""The engine of `exact` needs no table of all pairs among thousands of classes."""

from dofp_opt.formulations.trips.encoding.instance import instance_of
from tests.support.large import MANY_SETUPS, large_state, peak_bytes


def test_a_class_for_each_resource_takes_little_memory():
    resources = [{"id": f"r{number}", "last_class": f"c{number}"} for number in range(3000)]
    state = large_state(3).replace(resources=resources, setups=MANY_SETUPS)
    assert peak_bytes(lambda: instance_of(state, state.vehicles)) < 30e6

"""What `ddf-plus` makes of the day so far: its outlook and its margins."""

import pytest
from hypothesis import given, settings

from dofp_opt import Order, State, load_scenario, simulate
from dofp_opt.heuristics.methods import run
from dofp_opt.heuristics.plus.outlook import new_future
from dofp_opt.heuristics.settings import Settings
from dofp_opt.heuristics.shared.encoding import encode
from dofp_opt.model.arrivals import ArrivalProfile
from dofp_opt.model.experience import Experience, Timing
from tests.support.strategies import days

STATE = State(
    time=400,
    costs={"travel": 1, "lateness": 10},
    travel=[[0, 20], [20, 0]],
    vehicles=[{"id": str(number)} for number in range(9)],
    orders=[{"id": "a", "location": 1, "window": [0, 460]}],
)
STEADY = tuple(
    Order(id=str(time), location=1, placed_at=time, window=(0, time + 60)).placed(0)
    for time in range(100, 401, 5)
)


def off_by(share):
    """Trips of one leg of 20 that took longer and shorter in turn."""
    ends = (20 + round(20 * share) * (-1) ** number for number in range(40))
    return Experience(trips=[Timing("0", 0, 20, end, 400) for end in ends])


def outlook(state=STATE, **options):
    return new_future(state, encode(state), Settings(live=True, **options))[0]


def test_it_finds_the_rate_of_orders_and_the_spread_of_times():
    assert outlook(experience=Experience(orders=STEADY))["arrival_rate"] == pytest.approx(
        0.2, rel=0.05
    )
    assert outlook(experience=off_by(0.2))["spread"] == pytest.approx(0.2, rel=0.05)
    assert outlook(experience=off_by(0))["spread"] == 0


def test_learned_arrivals_count_only_if_the_day_is_like_them():
    def rate(*means):
        profile = ArrivalProfile(start=0, length=400, means=means)
        return outlook(experience=Experience(orders=STEADY), arrivals=profile)["arrival_rate"]

    assert rate(80, 0) < 0.06 < 0.3 < rate(80, 160)
    assert rate(2, 160) == rate(2000, 0) == pytest.approx(0.2, rel=0.05)


def test_the_margin_grows_with_the_spread_and_with_a_hard_window():
    def departure(share, hard=False):
        state = STATE.replace(orders=[STATE.orders[0].replace(hard=hard)])
        plan = run(state, "ddf-plus", Settings(live=True, experience=off_by(share))).plan
        return plan.trips[0].departs

    assert 440 == departure(0) > departure(0.1) > departure(0.3) > departure(0.3, hard=True)


@pytest.mark.parametrize(("life", "oldest"), [(40, 33), (20, 20)])
def test_a_shelf_life_keeps_a_margin_if_it_can(life, oldest):
    order = {"id": "a", "location": 1, "processing": 5, "shelf_life": life}
    state = STATE.replace(
        resources=[{"id": "r"}], vehicles=[{"id": "v", "free_at": 500}], orders=[order]
    )
    plan = run(state, "ddf-plus", Settings(live=True, experience=off_by(0.2))).plan
    assert 20 <= plan.trips[0].stops[0].delivered - plan.tasks[0].start - 5 <= oldest


def test_the_only_van_does_not_wait_at_a_door_for_hours():
    orders = [
        {"id": "late", "location": 1, "placed_at": 480, "window": [900, 960]},
        {"id": "early", "location": 2, "placed_at": 480, "window": [540, 570]},
        {"id": "new", "location": 3, "placed_at": 600, "window": [600, 645]},
    ]
    day = State(
        costs={"travel": 1, "lateness": 10},
        travel=[[0, 11, 5, 5], [11, 0, 6, 13], [5, 6, 0, 8], [5, 13, 8, 0]],
        vehicles=[{"id": "van"}],
        orders=[order | {"hard": True} for order in orders],
    )
    assert simulate(day).unserved == ()


def test_looking_ahead_gives_no_later_order_away():
    day = load_scenario("picking-tight").day(1)
    day, short = (
        day.with_orders(o for o in day.orders if o.placed_at <= end) for end in (330, 290)
    )
    whole, cut = ([t for t in simulate(d).trips if t.departs < 290] for d in (day, short))
    assert whole == cut != []


@settings(max_examples=120)
@given(days(9))
def test_days_stay_lawful_with_any_features(day):
    assert simulate(day).status == "feasible"

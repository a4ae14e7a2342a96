"""The results that Neria, Tzur and Ulmer publish, by experiment, KPI and policy.

They come from the authors' own days and code. Ours are drawn from their description, so a policy
of ours is measured against our own runs of their policies, never against these figures.
"""

POLICIES = ("fifo", "integrated", "ai", "ddf-g", "ddf-vfa")
PENALTIES = (0, 1, 10, 25, 50)
NO_TRAVEL_OPERATORS = "no travel operators"
NO_LOOK_AHEAD = "no look-ahead"


def _by_policy(**kpis: tuple[float, ...]) -> dict[str, dict[str, float]]:
    return {kpi: dict(zip(POLICIES, figures, strict=True)) for kpi, figures in kpis.items()}


PUBLISHED: dict[str, dict[str, dict[str, float]]] = {
    "ort-s": _by_policy(
        violation_per_order=(90.07, 30.99, 31.03, 11.27, 10.85),
        delay_per_order=(85.35, 26.29, 26.04, 7.36, 6.95),
        earliness_per_order=(4.72, 4.71, 5.00, 3.91, 3.89),
        setup_per_order=(4.88, 3.34, 3.34, 2.56, 2.54),
    ),
    "ort-l": _by_policy(
        violation_per_order=(86.74, 25.11, 24.78, 12.12, 11.79),
        delay_per_order=(81.71, 19.96, 19.62, 8.26, 7.98),
        earliness_per_order=(5.02, 5.15, 5.17, 3.87, 3.81),
        setup_per_order=(4.86, 3.51, 3.54, 2.08, 2.01),
    ),
    "ort-s 3-5-5-7": _by_policy(
        violation_per_order=(90.00, 79.87, 77.97, 16.44, 16.36),
        delay_per_order=(85.01, 76.01, 73.97, 13.21, 13.43),
        earliness_per_order=(4.99, 3.87, 4.00, 3.22, 2.93),
        setup_per_order=(4.89, 4.13, 4.19, 4.05, 4.01),
    ),
    "ort-s 5-5-5-5": _by_policy(
        violation_per_order=(88.52, 108.84, 105.15, 23.40, 22.39),
        delay_per_order=(83.83, 105.17, 101.83, 20.57, 19.61),
        earliness_per_order=(4.69, 3.67, 3.32, 2.83, 2.78),
        setup_per_order=(5.00, 5.00, 5.00, 5.00, 5.00),
    ),
    # The paper's sweep runs on Meituan's locations; ours on MTN-Syn's.
    "penalty 0": _by_policy(
        cost=(2279, 2123, 2100, 2016, 2010),
        travel=(2279, 2123, 2100, 2016, 2010),
        delay=(1317, 1338, 1361, 1646, 1538),
    ),
    "penalty 1": _by_policy(
        cost=(3596, 3222, 3162, 3143, 2909),
        travel=(2279, 2104, 2065, 2097, 2048),
        delay=(1317, 1118, 1097, 1046, 861),
    ),
    "penalty 10": _by_policy(
        cost=(15445, 12154, 12034, 11194, 9667),
        travel=(2279, 2115, 2119, 2111, 2117),
        delay=(1317, 1004, 991, 908, 755),
    ),
    "penalty 25": _by_policy(
        cost=(35195, 27196, 23517, 23474, 19250),
        travel=(2279, 2143, 2189, 2120, 2148),
        delay=(1317, 1002, 853, 854, 684),
    ),
    "penalty 50": _by_policy(
        cost=(68110, 50287, 45122, 45392, 36024),
        travel=(2279, 2147, 2203, 2125, 2149),
        delay=(1317, 963, 858, 865, 678),
    ),
    # Here lateness and earliness are costs: minutes times their weight.
    "mtn-syn 10": _by_policy(
        cost=(2299491, 1659415, 1615900, 378978, 354215),
        travel=(3883, 3054, 3048, 2712, 2736),
        lateness_cost=(2295609, 1656361, 1612852, 376267, 351479),
    ),
    "mtn-syn 50": _by_policy(
        cost=(11481927, 8207858, 8070003, 1828513, 1750071),
        travel=(3883, 3061, 3066, 2779, 2716),
        lateness_cost=(11478044, 8204798, 8066936, 1825734, 1747355),
    ),
    "prd-syn-l": _by_policy(
        cost=(1008486, 707229, 707691, 131510, 116624),
        travel=(6770, 5180, 5187, 4247, 4330),
        lateness_cost=(1008482, 707225, 707687, 125535, 111897),
        earliness_cost=(4, 4, 4, 5974, 4727),
    ),
    NO_TRAVEL_OPERATORS: {"travel": {"ddf-vfa": 2117, NO_TRAVEL_OPERATORS: 2288}},
    NO_LOOK_AHEAD: {
        "violation_per_order": {"ddf-vfa": 10.85, NO_LOOK_AHEAD: 11.22},
        "setup_per_order": {"ddf-vfa": 2.54, NO_LOOK_AHEAD: 2.75},
        "orders_per_trip": {"ddf-vfa": 3.19, NO_LOOK_AHEAD: 3.06},
        "violation_rate": {"ddf-vfa": 0.3397, NO_LOOK_AHEAD: 0.3439},
    },
}
# By experiment, KPI and policy: figures that the paper does not print, and how we derived them.
DERIVED = {
    (NO_TRAVEL_OPERATORS, "travel", NO_TRAVEL_OPERATORS): "the paper's 8.1% above its 2,117",
}

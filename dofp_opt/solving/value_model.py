"""What a policy has learned, as it is stored: plain numbers in JSON.

For the paper's policies it is a value function, which the heuristics use as a `Network`. For
`ddf-plus` it is its `Weights`, and when orders come. `learning` makes both. The value functions of
the built-in scenarios lie in the folder value_models, once as we train them and once as published.
"""

import logging
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dofp_opt.heuristics.settings import FEATURES, Network
from dofp_opt.heuristics.weights import LEAST_WEIGHT, MOST_WEIGHT, STORED_NAMES
from dofp_opt.io.documents import load_json, parse
from dofp_opt.model import InputError, State
from dofp_opt.model.arrivals import ArrivalProfile
from dofp_opt.model.driving import driving_has_a_price
from dofp_opt.model.errors import suggestion
from dofp_opt.model.fields import Meta, Record, unless_used

_log = logging.getLogger(__name__)

FOLDER = Path(__file__).parent / "value_models"
BUILT_IN = ("picking", "picking-tight", "production", "production-tight", "kitchen")
PLUS = "ddf-plus"


class CurvePoint(Record):
    """One point of a learning curve.

    Attributes:
        days: How many training days had been played.
        cost: The mean cost of the validation days at that point.
        loss: The loss of the last fit. None before the first.
    """

    days: int
    cost: float
    loss: float | None = None


class ValueModel(Record):
    """What a policy has learned of the cost still to come after a plan.

    For "ddf-vfa" and "ai" it is a small network. For a plan's features `x`, that cost per vehicle
    is `relu(x @ hidden + bias) @ output + x @ direct`. For "ddf-plus" it is `weights` and
    `arrivals`, and the network is empty.

    Attributes:
        format: The name and version of the file format.
        scenario: The scenario that it was trained on, as plain data.
        policy: The policy that it was trained for: "ddf-vfa", "ai" or "ddf-plus".
        command: The `dofp train` command that makes it again.
        curve: The validation cost before training and after each round.
        features: The names of its inputs. A feature that is not named weighs nothing, so a model
            still works after new features are added.
        hidden: The weights into the hidden layer, of shape (features, units).
        bias: The bias of each hidden unit, of shape (units,).
        output: The weight of each hidden unit in the value, of shape (units,).
        direct: The weight of each feature in the linear term, of shape (features,).
        weights: By name, those of the future cost of "ddf-plus". One that is not named keeps its
            default.
        arrivals: When the scenario's orders come.
        as_published: Whether it has the paper's features and training, without our additions.
        meta: Data of your own.
    """

    format: Literal["dofp-model/1"] = "dofp-model/1"
    scenario: dict[str, Any]
    policy: str
    command: str
    curve: tuple[CurvePoint, ...] = ()
    features: tuple[str, ...]
    hidden: tuple[tuple[float, ...], ...]
    bias: tuple[float, ...]
    output: tuple[float, ...]
    direct: tuple[float, ...]
    weights: dict[str, Annotated[float, Field(ge=LEAST_WEIGHT, le=MOST_WEIGHT)]] = unless_used({})
    arrivals: ArrivalProfile | None = unless_used(None)
    as_published: bool = unless_used(False)
    meta: Meta = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for field, known in (("features", FEATURES), ("weights", STORED_NAMES)):
            for name in getattr(self, field):
                if name not in known:
                    raise ValueError(f"{field}: {name!r} is unknown{suggestion(name, known)}")
        if set(map(len, (self.features, self.hidden, self.direct))) != {len(set(self.features))}:
            raise ValueError("hidden and direct: need one entry for each feature, each named once")
        if any(len(row) != len(self.bias) for row in (self.output, *self.hidden)):
            raise ValueError("output and the rows of hidden: must be as long as bias")
        return self

    def network(self) -> Network:
        """Lays the weights out for the heuristics.

        Returns:
            The network as arrays, with a row for every feature that this release knows.
        """
        hidden = np.zeros((len(FEATURES), len(self.bias)))
        direct = np.zeros(len(FEATURES))
        for name, row, weight in zip(self.features, self.hidden, self.direct, strict=True):
            hidden[FEATURES.index(name)] = row
            direct[FEATURES.index(name)] = weight
        return Network(hidden, np.array(self.bias, float), np.array(self.output, float), direct)


# A value function, or its file, or the name of a built-in scenario that has one.
ModelSource = str | PathLike[str] | ValueModel


def load_model(source: ModelSource, as_published: bool = False) -> ValueModel:
    """The model in a file, or the one shipped for a built-in scenario.

    Raises InputError if it is wanted `as_published`, but has our additions.
    """
    if isinstance(source, ValueModel):
        model = source
    elif str(source) in BUILT_IN and not Path(source).is_file():
        model = _built_in(str(source), as_published)
    else:
        model = _read_model(source)
    if as_published and not model.as_published:
        raise InputError(
            "model: was trained with our additions, so it cannot run as published; "
            "make one with dofp train --as-published"
        )
    return model


def _read_model(source: str | PathLike[str]) -> ValueModel:
    path = Path(source)
    if not path.suffix and not path.is_file():
        names = ", ".join(BUILT_IN)
        hint = suggestion(str(source), BUILT_IN)
        raise InputError(f"model: {str(source)!r} is no file, and none of {names}{hint}")
    return parse(ValueModel, load_json(path), path)


def suits(model: ValueModel, policy: str) -> bool:
    """The paper's two policies can use each other's models."""
    return (model.policy == PLUS) == (policy == PLUS)


def blank_model(policy: str) -> ValueModel:
    """One that has learned nothing."""
    empty: dict[str, Any] = dict.fromkeys(("features", *Network._fields), ())
    return ValueModel(scenario={}, policy=policy, command="", **empty)


def require_suited(model: ValueModel, policy: str, argument: str) -> ValueModel:
    """Raises InputError if it is of the other kind."""
    if not suits(model, policy):
        raise InputError(f"{argument}: was trained for {model.policy}, and {policy} cannot use it")
    return model


@cache
def _built_in(name: str, as_published: bool) -> ValueModel:
    path = FOLDER / (f"{name}-as-published.json" if as_published else f"{name}.json")
    if not path.is_file():
        raise InputError(
            f"model: none is shipped as published; run dofp train {name} --as-published"
        )
    return _read_model(path)


def default_model(day: State, policy: str, as_published: bool = False) -> ValueModel:
    """The shipped model whose scenario has the most similar costs and fleet."""
    name, ample = ("picking", 1) if driving_has_a_price(day) else ("production", 3)
    if len(day.vehicles) <= ample * len(day.resources):
        name += "-tight"
    has_stages = len({unit.stage for unit in day.resources}) > 1
    if driving_has_a_price(day) and has_stages and not as_published:
        name = "kitchen"
    _log.info("%s uses the built-in model %r; name another with --model", policy, name)
    return _built_in(name, as_published)

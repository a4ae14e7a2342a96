"""A Pyomo model as an LP or MPS file, in which no id can be taken for anything but a name."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from dofp_opt.formulations.linear.common import Model
from dofp_opt.io.atomic import write_bytes
from dofp_opt.model import InputError

_LONGEST_PART = 32


def write_model(model: Model, path: str | Path) -> None:
    """Raises InputError unless the path ends in .lp or .mps and can be written."""
    kind = Path(path).suffix.lower()
    if kind not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file's name must end in .lp or .mps")
    options: dict[str, Any] = {"labeler": _Labels()}
    if kind == ".mps":
        options["skip_objective_sense"] = True  # an extension that not every reader knows
    with TemporaryDirectory() as folder:
        draft = Path(folder, f"model{kind}")
        model.write(str(draft), io_options=options)
        write_bytes(path, draft.read_bytes())


class _Labels:
    """Names such as `carries(o1,v1)`. An id that has to change gets a number: `A_17.1`."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def __call__(self, data: Any) -> str:
        component = data.parent_component()
        name = self._part(component.name)
        if not component.is_indexed():
            return name
        index = data.index() if isinstance(data.index(), tuple) else (data.index(),)
        return f"{name}({','.join(map(self._part, index))})"

    def _part(self, value: object) -> str:
        text = str(value)
        plain = re.sub(r"[^A-Za-z0-9_]", "_", text)[:_LONGEST_PART]
        if plain == text:
            return text
        return f"{plain}.{self._numbers.setdefault(text, len(self._numbers) + 1)}"

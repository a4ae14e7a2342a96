"""`dofp schema`: the JSON Schema of each stored format, made from the record that reads it.

docs/schemas holds its output. The descriptions in a schema are the records' docstrings.
"""

import json
import re
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any

import typer
from pydantic.json_schema import GenerateJsonSchema

from dofp_opt.cli import common, options
from dofp_opt.io.atomic import require_writable, write_text
from dofp_opt.model import InputError
from dofp_opt.model.errors import require_known

FORMATS = {
    "state": "model.state:State",
    "plan": "model.plan:Plan",
    "facility": "io.sheets.facility:Facility",
    "check": "cli.commands.check:CheckReport",
    "gap": "validation.gap_study:GapStudy",
    "scenario": "simulation.scenarios.scenario:Scenario",
    "comparison": "simulation.comparison:Comparison",
    "dispatcher": "simulation.dispatcher:Snapshot",
    "model": "solving.value_model:ValueModel",
    "reproduction": "validation.reproduction:Reproduction",
}
# Users' tools refer to a schema's parts by name, so a renamed class keeps its published one there.
_PUBLISHED_NAMES = {
    "CheckReport": "Findings",
    "ColumnNames": "Columns",
    "CurvePoint": "Round",
    "FleetRecipe": "Fleet",
    "SheetDialect": "Dialect",
}
_KEYWORDS = {"lt": "exclusiveMaximum", "le": "maximum", "gt": "exclusiveMinimum", "ge": "minimum"}


def schema(
    name: Annotated[str | None, typer.Argument(help=f"One of {', '.join(FORMATS)}.")] = None,
    output: Annotated[Path | None, options.output("A folder for that schema, or for all.")] = None,
) -> None:
    """Print or save the JSON Schema of a file format."""
    if name is not None:
        require_known("format", name, FORMATS)
    if output is not None:
        require_writable(output, folder=True)
        for each in [name] if name else FORMATS:
            write_text(output / f"{each}.json", schema_text(each))
        common.say(f"Wrote {output}", common.err)
    elif name is not None:
        print(schema_text(name), end="")
    else:
        raise InputError(f"name a format ({', '.join(FORMATS)}), or a folder with --output")


def schema_text(name: str) -> str:
    record = resolve_name(f"dofp_opt.{FORMATS[name]}")
    described = record.model_json_schema(schema_generator=_Untitled)
    if name != "plan":
        described["required"] = ["format", *described.get("required", [])]
    text = json.dumps({"$schema": _Untitled.schema_dialect} | described, indent=1)
    for name_in_code, published in _PUBLISHED_NAMES.items():
        text = text.replace(f'{name_in_code}"', f'{published}"')
    # pydantic keeps its own word for a limit that is added to a validated type.
    return re.sub(r'"(lt|le|gt|ge)":', lambda found: f'"{_KEYWORDS[found[1]]}":', text) + "\n"


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

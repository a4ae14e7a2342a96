"""`dofp schema`: the published schemas are current, and fit our files."""

import json
import re
from pathlib import Path

import jsonschema

from dofp_opt.cli.commands.schema import FORMATS, schema_text
from dofp_opt.io.documents import load_toml
from dofp_opt.io.files import to_json
from tests.support.project import EXAMPLES, ROOT, SOURCE_FOLDERS
from tests.support.samples import comparison, worked_example


def test_the_published_schemas_are_current(dofp):
    assert dofp("schema", "-o", "schemas").status == 0
    fresh, published = (
        {path.name: json.loads(path.read_text()) for path in folder.iterdir()}
        for folder in (Path("schemas"), ROOT / "docs" / "schemas")
    )
    assert published == fresh, "run: dofp schema -o docs/schemas"
    for described in published.values():
        jsonschema.Draft202012Validator.check_schema(described)


def test_every_stored_format_has_a_schema():
    files = (path for name in SOURCE_FOLDERS for path in (ROOT / name).rglob("*.py"))
    code = "".join(path.read_text("utf-8") for path in files)
    assert set(re.findall(r'Literal\["dofp-([a-z-]+)/\d+"\]', code)) == set(FORMATS)


def test_the_schemas_accept_our_files_and_refuse_others():
    state, plan = (json.loads(to_json(record)) for record in worked_example())
    documents = {
        "state": state,
        "plan": plan,
        "comparison": json.loads(to_json(comparison())),
        "facility": load_toml(EXAMPLES / "facility.toml"),
    }
    for name, document in documents.items():
        validator = jsonschema.Draft202012Validator(json.loads(schema_text(name)))
        validator.validate(document)
        assert not validator.is_valid(document | {"unheard_of": 1})
    too_late = state | {"resources": [{"id": "a", "stage": 32}]}
    assert not jsonschema.Draft202012Validator(json.loads(schema_text("state"))).is_valid(too_late)


def test_the_parts_of_a_schema_keep_their_published_names():
    schemas = {name: json.loads(schema_text(name)) for name in FORMATS}
    assert schemas["check"]["title"] == "Findings"
    assert {"Columns", "Dialect"} <= set(schemas["facility"]["$defs"])
    assert "Fleet" in schemas["scenario"]["$defs"]
    assert schemas["model"]["properties"]["curve"]["items"] == {"$ref": "#/$defs/Round"}

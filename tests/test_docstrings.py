"""The API pages are built from docstrings, so those must leave nothing out, and invent nothing."""

import ast
import dataclasses
import inspect
import re
import textwrap
import typing

import pytest

import dofp_opt
from dofp_opt import InputError
from dofp_opt.report import frames, plots, reading, sheets, writing
from tests.support.project import ROOT, SOURCE_FOLDERS

PUBLIC = [
    *(getattr(dofp_opt, name) for name in dofp_opt.__all__),
    *(getattr(module, name) for module in (frames, plots) for name in module.__all__),
    *(reading.read_study, sheets.write_sheets, writing.write_report),
]


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("dofp_opt.")


def members(cls):
    """The public methods and properties that a class defines itself, as plain functions."""
    for name, member in vars(cls).items():
        function = member.fget if isinstance(member, property) else inspect.unwrap(member)
        if not name.startswith("_") and inspect.isfunction(function):
            yield function, isinstance(member, property)


def constructor(cls):
    """The class's `__init__`, unless that is inherited, or generated from its fields."""
    init = vars(cls).get("__init__")
    return init if is_ours(init) and not dataclasses.is_dataclass(cls) else None


def classes_in(hint):
    for part in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from classes_in(part)
    if typing.get_origin(hint) is None and inspect.isclass(hint) and is_ours(hint):
        yield hint


def reachable():
    """The public names, and each class of ours that a user passes to them or gets from them."""
    found = list(PUBLIC)
    for thing in found:  # which grows as it is walked
        annotated, bases = [thing], []
        if inspect.isclass(thing):
            annotated += filter(None, [constructor(thing), *dict(members(thing))])
            bases = list(thing.__bases__)
        hints = [hint for each in annotated for hint in typing.get_type_hints(each).values()]
        found += [cls for cls in dict.fromkeys(classes_in(hints + bases)) if cls not in found]
    return found


# A Network is a value model laid out for the kernels. Users hold a ValueModel, never this.
REACHABLE = [thing for thing in reachable() if thing.__name__ != "Network"]


def section(thing, title):
    """The text under a heading of a Google-style docstring."""
    text = inspect.cleandoc(thing.__doc__ or "") + "\n"
    found = re.search(rf"^{title}:\n((?:    .*\n)+)", text, re.MULTILINE)
    return found[1] if found else ""


def entries(thing, title):
    return set(re.findall(r"^    \**(\w+): \S", section(thing, title), re.MULTILINE))


def nodes(function):
    return ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function))))


def fields(cls):
    """A record's fields, or the public attributes that a constructor sets."""
    if init := constructor(cls):
        stored = (n for n in nodes(init) if isinstance(getattr(n, "ctx", None), ast.Store))
        names = [n.attr for n in stored if re.fullmatch(r"self\.\w+", ast.unparse(n))]
    else:
        names = getattr(cls, "model_fields", None) or inspect.get_annotations(cls)
    return {name for name in names if not name.startswith("_")}


def mismatches(kind, real, documented):
    yield from (f"{kind} {name} is undocumented" for name in sorted(real - documented))
    yield from (f"{kind} {name} does not exist" for name in sorted(documented - real))


def call_faults(function, described):
    """`described` has the docstring: the function itself, or the class that it constructs."""
    signature = inspect.signature(function)
    arguments = set(signature.parameters) - {"self", "cls"}
    yield from mismatches("argument", arguments, entries(described, "Args"))
    if (signature.return_annotation is not None) != bool(section(described, "Returns")):
        yield "Returns does not match the signature"
    # Only its own raise statements can be seen, not those of what it calls.
    raised = {
        ast.unparse(node.exc.func)
        for node in nodes(function)
        if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call)
    }
    for name in sorted(raised & {"InputError", "UnlawfulPlanError"} - entries(described, "Raises")):
        yield f"error {name} is undocumented"


def faults(thing):
    if not thing.__doc__:
        yield "has no docstring"
    if not inspect.isclass(thing):
        yield from call_faults(thing, thing)
        return
    # A base class may leave its fields to the public subclass, which has to list them all.
    if not set(thing.__subclasses__()) & set(REACHABLE):
        yield from mismatches("field", fields(thing), entries(thing, "Attributes"))
    if init := constructor(thing):
        yield from call_faults(init, thing)
    for function, is_property in members(thing):
        found = ["has no docstring"] * (not function.__doc__) if is_property else faults(function)
        yield from (f"{function.__name__}: {fault}" for fault in found)


@pytest.mark.parametrize("thing", REACHABLE, ids=lambda thing: thing.__qualname__)
def test_a_public_name_is_fully_documented(thing):
    assert list(faults(thing)) == []


def test_what_public_calls_return_and_take_counts_as_public():
    assert {"Verdict", "Violation", "Progress", "Estimate", "Normal", "Record"} <= {
        thing.__name__ for thing in REACHABLE
    }


def test_each_kind_of_omission_is_found():
    @dataclasses.dataclass
    class Crate:
        """A crate.

        Attributes:
            size: Its size.
            colour: Its colour.
        """

        size: int
        weight: int

        def split(self, parts: int) -> int:
            """Splits it."""
            raise InputError(f"cannot make {parts}")

        @property
        def volume(self) -> int:
            return self.size**3

    assert list(faults(Crate)) == [
        "field weight is undocumented",
        "field colour does not exist",
        "split: argument parts is undocumented",
        "split: Returns does not match the signature",
        "split: error InputError is undocumented",
        "volume: has no docstring",
    ]


def test_every_module_says_what_it_is_for():
    folders = (*SOURCE_FOLDERS, "benchmarks")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    assert [file for file in files if not ast.get_docstring(ast.parse(file.read_bytes()))] == []

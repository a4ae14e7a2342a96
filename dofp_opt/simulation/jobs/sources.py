"""The source of the user's modules that a policy imports, taken along to wherever it runs.

A worker may lack those modules, or still hold them as they were before an edit. So it imports
them from a `Sources`, which also tells a store whether one of them has changed. Python's own
modules, installed libraries and dofp-opt are not the user's, and stay out of it.
"""

import ast
import secrets
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def is_installed(file: str) -> bool:
    """Whether a file belongs to Python or to an installed library."""
    path = Path(file)
    in_library = "site-packages" in path.parts or "dist-packages" in path.parts
    return in_library or path.is_relative_to(_STANDARD_LIBRARY)


def is_library(name: str | None) -> bool:
    """Whether the loaded module of this name is not the user's."""
    if name is not None and name.partition(".")[0] == "dofp_opt":
        return True
    if name is None or name == "__main__" or name not in sys.modules:
        return False
    module = sys.modules[name]
    places = [getattr(module, "__file__", None), *vars(module).get("__path__", ())]
    if place := next(filter(None, places), None):
        return is_installed(place)
    package = name.rpartition(".")[0]
    return name in sys.stdlib_module_names or (bool(package) and is_library(package))


class Module(NamedTuple):
    """A package has `folders`. One without an __init__.py has no `file`."""

    file: str | None
    content: bytes
    folders: list[str] | None


class Sources:
    """The user's modules by name. `folder` is searched first, as a script's own folder is."""

    def __init__(self, folder: str | None = None) -> None:
        self.folder = folder
        self.modules: dict[str, Module] = {}
        self.token = secrets.token_hex(8)

    def add(self, name: str) -> None:
        """Adds a module if it is the user's, and all that it imports, at any remove."""
        package = name.rpartition(".")[0]
        if package:
            self.add(package)
        if name in self.modules or (spec := self._locate(name)) is None:
            return
        file = spec.origin if spec.has_location else None
        folders = list(spec.submodule_search_locations or ()) or None
        places = [file] if file else folders
        if not places or is_installed(places[0]):
            return
        content = b""
        with suppress(OSError):
            content = Path(file).read_bytes() if file else b""
        self.modules[name] = Module(file, content, folders)
        self.add_imports(content, name if folders else package)

    def add_named(self, names: Sequence[str]) -> None:
        """Adds what compiled code with these names may import as it runs."""
        for name in names:
            self.add(name)
            for member in names if name in self.modules else ():
                self.add(f"{name}.{member}")

    def add_imports(self, source: bytes, package: str = "") -> None:
        """Adds what any import statement in the source names, also inside a function."""
        try:
            tree = ast.parse(source)
        except (SyntaxError, ValueError):
            return  # Importing it will say what is wrong.
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self.add(alias.name)
            elif isinstance(node, ast.ImportFrom):
                members = [alias.name for alias in node.names]
                for name in _imported_names(node.module or "", node.level, members, package):
                    self.add(name)

    def _locate(self, name: str) -> ModuleSpec | None:
        package, _, last = name.rpartition(".")
        if package:
            folders = self.modules[package].folders if package in self.modules else None
            return PathFinder.find_spec(last, folders) if folders else None
        if name in ("__main__", "dofp_opt") or is_library(name):
            return None
        beside = PathFinder.find_spec(name, [self.folder]) if self.folder else None
        if beside and beside.has_location and name not in sys.stdlib_module_names:
            return beside
        try:
            return find_spec(name) or beside
        except (ImportError, ValueError):
            return None

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        """Makes this a finder for `sys.meta_path`."""
        module = self.modules.get(name)
        if module is None:
            return None
        if module.file is None:
            spec = ModuleSpec(name, None)
            spec.submodule_search_locations = module.folders
            return spec
        # A compiled module has to be on the disk.
        loader = _Loader(name, module) if module.file.endswith(".py") else None
        return spec_from_file_location(
            name, module.file, loader=loader, submodule_search_locations=module.folders
        )

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Inside, these modules take the place of any others of the same names."""
        with _turn:
            # A program's threads share sys.modules, so other sources have to wait.
            _turn.wait_for(lambda: not _in_use or _in_use[0].token == self.token)
            if not _in_use:
                self._swap_modules()
                sys.meta_path.insert(0, self)
                sys.path.extend([self.folder] if self.folder else [])
            _in_use.append(self)
        try:
            yield
        finally:
            with _turn:
                first = _in_use.pop()
                if not _in_use:
                    first._swap_modules()
                    sys.meta_path.remove(first)
                    if self.folder in sys.path:
                        del sys.path[-1 - sys.path[::-1].index(self.folder)]
                    _turn.notify_all()

    def _swap_modules(self) -> None:
        aside = _set_aside(self.token)
        loaded = {name: sys.modules.pop(name) for name in self.modules if name in sys.modules}
        sys.modules.update(aside)
        aside.clear()
        aside.update(loaded)


def _imported_names(
    module: str, level: int, members: Iterable[str], package: str | None
) -> Sequence[str]:
    """The modules that `from MODULE import MEMBERS` may load. `level` counts its leading dots."""
    try:
        base = resolve_name("." * level + module, package)
    except ImportError:
        return []
    return [base, *(f"{base}.{member}" for member in members)]


_turn = threading.Condition()
_in_use: list[Sources] = []


@lru_cache(maxsize=256)
def _set_aside(token: str) -> dict[str, ModuleType]:
    """Where modules wait while they are out of `sys.modules`, for the sources with this token.

    It holds the modules imported from those sources or, while these are in use, the modules that
    they displace.
    """
    return {}


class _Loader(SourceFileLoader):
    """Runs the source as it was taken, and never a cached .pyc, which can miss a quick edit."""

    def __init__(self, name: str, module: Module) -> None:
        super().__init__(name, str(module.file))
        self._content = module.content

    def get_code(self, fullname: str | None) -> CodeType:
        return compile(self._content, self.path, "exec", dont_inherit=True)

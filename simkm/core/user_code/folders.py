"""Running a user's file so that it imports its own neighbours, and never another folder's.

Python keeps one module of each name, but `v1/helpers.py` and `v2/helpers.py` may serve one study.
So each folder keeps its modules, and puts them in `sys.modules` whenever its code imports.
"""

import builtins
import re
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from simkm.core.user_code.origins import (
    FILE_MODULE,
    is_own_import,
    is_own_module,
    is_own_spec,
    own_modules,
    places_of,
)

_IMPORTING = threading.RLock()


def run_file(path: Path) -> ModuleType:
    """A file as a module. It is run again once it, or a module that it imports, has been edited."""
    return folder_at(path.parent).run(path)


class Folder:
    """It is both the `__import__` of its code, and the finder of the modules that this imports."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.builtins = vars(builtins) | {"__import__": self}
        # A file inside a package imports its neighbours by the package's name.
        above = (x for x in (path, *path.parents) if not (x / "__init__.py").exists())
        self._roots = list(dict.fromkeys([next(above, path), path]))
        # Each with its `_stamp`: the modules that its code has imported, and the files it has run.
        self._modules: dict[str, tuple[ModuleType, Any]] = {}
        self._files: dict[Path, tuple[ModuleType, Any]] = {}
        self._answers: dict[tuple[Any, ...], ModuleType] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return folder_at, (self.path,)

    def run(self, path: Path) -> ModuleType:
        with _IMPORTING:
            self.forget_if_edited()
            module, stamp = self._files.get(path, (None, None))
            if module is None or _stamp(module) != stamp:
                module = ModuleType(FILE_MODULE + path.stem)
                vars(module).update(__file__=str(path), __package__="", __builtins__=self.builtins)
                stamp = _stamp(module)
                with self._entered():
                    _execute(module, path)
                self._files[path] = module, stamp
            return module

    def forget_if_edited(self) -> None:
        if all(_stamp(module) == stamp for module, stamp in self._modules.values()):
            return
        for name, (module, _) in self._modules.items():
            # What the session imported or reloaded itself stays as the session has it.
            if sys.modules.get(name) is module and _folder_of(module) is self:
                del sys.modules[name]
        self._modules, self._files, self._answers = {}, {}, {}

    def __call__(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        package = name.partition(".")[0]
        relative_to = (level, globals.get("__package__")) if level else None
        if (key := (name, tuple(fromlist or ()), relative_to)) in self._answers:
            return self._answers[key]
        if not level and not self._is_the_users(package):
            return builtins.__import__(name, globals, locals, fromlist, level)
        with self._entered():
            module = builtins.__import__(name, globals, locals, fromlist, level)
            self._keep(package)
        self._answers[key] = module
        return module

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        """A library comes first, then a neighbour, and then the user's modules elsewhere."""
        others = (x for x in sys.meta_path if hasattr(x, "find_spec") and type(x) is not Folder)
        spec = next(filter(None, (x.find_spec(name, path, target) for x in others)), None)
        if spec is not None and not is_own_spec(spec):
            return spec
        if path is None and (root := self._root_with(name)) is not None:
            spec = PathFinder.find_spec(name, [str(root)])
        if spec is None:
            return None
        if spec.origin is None:
            # Python would search sys.path again for the folders of this package, and find others.
            spec.submodule_search_locations = list(spec.submodule_search_locations or ())
        elif type(spec.loader) is SourceFileLoader:
            spec.loader = _NeighbourLoader(name, spec.origin)
        spec.loader_state = self
        return spec

    @contextmanager
    def _entered(self) -> Iterator[None]:
        with _IMPORTING:
            if sys.meta_path[0] is self:
                yield
                return
            if str(self.path) not in sys.path:
                sys.path.append(str(self.path))
            invalidate_caches()
            foreign = {name: x for name, x in own_modules().items() if self._is_foreign(name, x)}
            for name in foreign:
                del sys.modules[name]
            for name, (module, _) in self._modules.items():
                sys.modules.setdefault(name, module)
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                for name, module in own_modules().items():
                    if _folder_of(module) is self:
                        self._keep(name)
                    if name.partition(".")[0] in foreign:
                        del sys.modules[name]
                sys.modules.update(foreign)

    def _is_the_users(self, package: str) -> bool:
        return is_own_import(package) or (
            package not in sys.modules and self._root_with(package) is not None
        )

    def _keep(self, package: str) -> None:
        if not is_own_module(sys.modules.get(package)):
            return
        for name, module in list(sys.modules.items()):
            if f"{name}.".startswith(f"{package}.") and name not in self._modules:
                self._modules[name] = module, _stamp(module)

    def _is_foreign(self, name: str, module: ModuleType) -> bool:
        """Whether a module that is imported already belongs to some other folder."""
        package, places = name.partition(".")[0], [Path(x).resolve() for x in places_of(module)]
        if (root := self._root_with(package)) is not None:
            ours = (root / package).resolve(), (root / f"{package}.py").resolve()
            return not all(any(map(place.is_relative_to, ours)) for place in places)
        other = _folder_of(module)
        if other is None or other is self:
            return False
        return any(x.is_relative_to(other.path) for x in places)

    def _root_with(self, package: str) -> Path | None:
        for root in self._roots:
            if (root / f"{package}.py").is_file() or any((root / package).rglob("*.py")):
                return root
        return None


class _NeighbourLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        if (folder := _folder_of(module)) is not None:
            vars(module)["__builtins__"] = folder.builtins
        # Not from __pycache__, which misses an edit in the same second that keeps the file's size.
        exec(self.source_to_code(self.get_data(self.path), self.path), vars(module))


@cache
def folder_at(path: Path) -> Folder:
    return Folder(path)


def _execute(module: ModuleType, path: Path) -> None:
    source = path.read_bytes()
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        # Numba's cache=True looks the module up by name. But while it has one, a pool that the
        # user's code starts would send that name to its workers, in place of the code.
        if not re.search(rb"\bcache\s*=", source):
            sys.modules.pop(module.__name__, None)


def _folder_of(module: ModuleType) -> Folder | None:
    spec: ModuleSpec | None = vars(module).get("__spec__")
    return spec.loader_state if spec and isinstance(spec.loader_state, Folder) else None


def _stamp(module: ModuleType) -> Any:
    """It changes with an edit of the module's file, and with a reload."""
    file, spec = vars(module).get("__file__"), id(vars(module).get("__spec__"))
    if file is None or not Path(file).exists():
        return spec
    status = Path(file).stat()
    return spec, status.st_mtime_ns, status.st_size

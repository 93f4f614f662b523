"""The user's code, from `--code` or from Python. A config names functions, and never runs any."""

import hashlib
import inspect
import linecache
import math
import os
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, Self
from urllib.parse import quote

from varpol.command.own_function import OwnFunction, explained
from varpol.config.yaml_text import read_small_file
from varpol.data.encoding import decode
from varpol.data.wording import listed, quoted
from varpol.errors import InputError

_BY_KEYWORD = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


@dataclass(kw_only=True)
class OwnCode:
    """The functions that a run may name, and their source."""

    offered: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    sources: Mapping[str, str] = field(default_factory=dict)
    """The text of each file, by its name."""
    files: Sequence[Path] = ()
    """What `--code` named."""
    ambiguous: Collection[str] = ()
    """The names that several of those files define."""
    functions: dict[str, OwnFunction] = field(default_factory=dict)
    """Those that the run uses, by name."""

    @classmethod
    def from_files(cls, files: Sequence[Path]) -> Self:
        """Run these files, and offer their functions. Modules beside them count as source too."""
        files = [Path(os.path.expanduser(file)).absolute() for file in dict.fromkeys(files)]
        offered: dict[str, Callable[..., Any]] = {}
        sources, twice = {}, set()
        for file in files:
            if file.name in sources:
                raise InputError(f"--code: two files are called {file.name}. Rename one.")
            sources[file.name] = _read(file)
            for name, each in vars(_run(file, sources[file.name])).items():
                if callable(each) and offered.setdefault(name, each) is not each:
                    twice.add(name)
        for module in list(sys.modules.values()) if files else ():
            path = (
                Path(vars(module).get("__file__") or "") if type(module) is ModuleType else Path()
            )
            is_beside = any(path.parent == file.parent for file in files)
            if is_beside and path.suffix == ".py" and path.name not in sources:
                sources[path.name] = _read(path)
        return cls(offered=offered, sources=sources, files=files, ambiguous=twice)

    @classmethod
    def from_functions(cls, functions: Mapping[str, Callable[..., Any]]) -> Self:
        """Offer these functions, with whatever source Python can find of them."""
        return cls(
            offered=functions,
            sources={
                f"{quote(name, safe='')}.py": _source_of(each) for name, each in functions.items()
            },
        )

    @property
    def digests(self) -> dict[str, str]:
        """The SHA-256 of each source, if the run uses any function."""
        return {
            name: hashlib.sha256(text.encode(errors="replace")).hexdigest()
            for name, text in sorted(self.sources.items())
            if self.functions
        }

    def take_up(
        self, names: Set[str], built_in: Set[str], own: Mapping[str, Any], arguments: int
    ) -> dict[str, Any]:
        """`use` the functions among `names`, and return the section `own` with their parameters."""
        for name in sorted(names & built_in):
            if name in own or self.defines(name):
                raise InputError(f"varpol uses the name {name!r} itself. Give yours another.")
        return dict(own) | {
            name: self.use(name, given, arguments)
            for name in sorted((names - built_in) & self.offered.keys())
            if isinstance(given := own.get(name, {}), dict)
        }

    def use(self, name: str, given: Mapping[str, Any], arguments: int) -> dict[str, Any]:
        """Take up a function that is called with so many arguments, and return its parameters.

        Those are the `given` ones, and its other defaults that a config can hold.
        """
        if name in self.ambiguous:
            raise InputError(f"--code: two files define {name}. Rename one.")
        call = self.offered[name]
        try:
            signature = inspect.signature(call)
            named = [each for each in signature.parameters.values() if each.kind in _BY_KEYWORD]
            taken = signature.bind_partial(*[None] * arguments).arguments
        except (TypeError, ValueError):
            wanted = "(state) or (past)" if arguments == 1 else "(returns, confidence)"
            raise InputError(f"{name} must be a function of {wanted}.") from None
        defaults = {each.name: each.default for each in named if each.name not in taken}
        try:
            signature.bind(*[None] * arguments, **given)
        except TypeError as error:
            raise InputError(
                f"own.{name}: {error}. Its parameters are {listed(list(defaults)) or 'none'}, "
                f"each of which is set as own.{name}.PARAMETER."
            ) from None
        self.functions[name] = OwnFunction(
            name=name,
            call=call,
            first_argument=next(iter(signature.parameters)),
            parameters=given,
            from_file=bool(self.files),
        )
        return {key: value for key, value in defaults.items() if _is_plain(value)} | dict(given)

    def unknown(self, name: str, built_in: Iterable[str]) -> str:
        """What to say of a name that is neither built in nor a function of the user's."""
        theirs = [each for each in self.offered if self.defines(each)]
        hint = "If it is a function of yours, give its file with --code."
        hint = f"Your functions are {listed(theirs)}." if theirs else hint
        return f"{quoted(name)} is not one of {', '.join(built_in)}. {hint}"

    def defines(self, name: str) -> bool:
        """Whether the user wrote a function of this name, as opposed to importing one."""
        module = getattr(self.offered.get(name), "__module__", None)
        is_theirs = not self.files or module in [_module_name(file) for file in self.files]
        return name in self.offered and is_theirs


def _read(file: Path) -> str:
    content = read_small_file(file, f"--code {file}", "code")
    try:
        text = decode(content, file.name, None)[0]
    except InputError:
        raise InputError(f"--code {file}: not text. Give a file of Python.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _run(file: Path, text: str) -> ModuleType:
    """Run a file as Python would import it, however an editor has saved it."""
    module = sys.modules[_module_name(file)] = ModuleType(_module_name(file))
    module.__file__ = str(file)
    linecache.cache[str(file)] = len(text), None, text.splitlines(keepends=True), str(file)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(text, str(file), "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        place = f"{Path(error.filename or file).name}, line {error.lineno}"
        raise InputError(f"--code {place}: {error.msg}.") from None
    except (Exception, SystemExit) as error:
        raise InputError(
            f"--code {file.name} failed as it was loaded: {explained(error)}"
        ) from None
    return module


def _module_name(file: Path) -> str:
    return f"varpol_own_{file.stem}"


def _source_of(function: Callable[..., Any]) -> str:
    inner = function.func if isinstance(function, partial) else function
    for candidate in inner, type(inner):
        with suppress(OSError, TypeError):
            return inspect.getsource(candidate)
    return "# Python keeps no source of this function.\n"


def _is_plain(value: Any) -> bool:
    return type(value) in (int, str, bool) or (type(value) is float and math.isfinite(value))

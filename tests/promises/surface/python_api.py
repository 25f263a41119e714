"""The exported names with their members and signatures, and the members of what they return."""

import ast
import enum
import importlib
import inspect
import pkgutil
import textwrap
import typing

KINDS = ("python", "link")

_PACKAGES = ("edgelex", "edgelex_tools", "edgelex_bridge")
_PROTOCOLS = ("__call__", "__enter__", "__getitem__", "__iter__", "__len__")
_Parameter = inspect.Parameter


def facts():
    packages = [importlib.import_module(name) for name in _PACKAGES]
    exported = {f"{p.__name__}.{name}": getattr(p, name) for p in packages for name in p.__all__}
    for name, thing in exported.items():
        yield from describe(f"python {name}", thing, list(exported.values()))
    yield from _frame_kinds()


def describe(name, thing, exported):
    """The facts of one exported name."""
    if not inspect.isclass(thing):
        yield from _member(name, thing, exported)
        return
    yield name
    bases = [b for b in thing.__mro__[1:-1] if b in exported or b.__module__ == "builtins"]
    yield from (f"{name} is a {base.__name__}" for base in bases)
    if issubclass(thing, enum.Enum):
        yield from (f"{name}.{key} = {one.value}" for key, one in thing.__members__.items())
        return
    if inspect.isfunction(thing.__init__) or issubclass(thing, tuple):
        yield from _signature(f"{name}()", thing)
    yield from _members(name, thing, exported)


def _is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith(("edgelex", "test_"))


def _members(name, kind, described):
    """A field, a property and an attribute set in a method are all one to the caller."""
    ours = [base for base in reversed(kind.__mro__) if _is_ours(base)]
    hints = typing.get_type_hints(kind)
    members = dict.fromkeys([*hints, *(key for base in ours for key in _assigned(base))])
    members |= {key: value for base in ours for key, value in vars(base).items()}
    for key, value in members.items():
        if not key.startswith("_") or key in _PROTOCOLS:
            yield from _member(f"{name}.{key}", value, described, hints.get(key))
    if issubclass(kind, tuple):
        yield f"{name} unpacks as {', '.join(kind._fields)}"


def _assigned(kind):
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and ast.unparse(node.value) == "self":
            yield node.attr


def _member(name, value, described, hint=None):
    bound = "." in name.partition(".")[2] and not isinstance(value, staticmethod)
    value = getattr(value, "__func__", value)
    if getter := getattr(value, "fget", None) or getattr(value, "func", None):
        hint = typing.get_type_hints(getter).get("return")
    if inspect.isfunction(value):
        name, hint = f"{name}()", typing.get_type_hints(value).get("return")
        yield from _signature(name, value, skip=int(bound))
    else:
        yield name
    # A class that is not exported has no public name, so it goes by the way to it.
    for kind in _classes_in(hint):
        if kind not in described:
            yield from _members(name, kind, [*described, kind])


def _classes_in(hint):
    if _is_ours(hint):
        yield hint
    for inner in typing.get_args(hint):
        yield from _classes_in(inner)


def _signature(name, function, skip=0):
    yield name
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    for place, parameter in enumerate(parameters, 1):
        kind, key, default = parameter.kind, parameter.name, parameter.default
        if key.startswith("_"):
            continue
        if kind in (_Parameter.VAR_POSITIONAL, _Parameter.VAR_KEYWORD):
            yield f"{name} takes {'*args' if kind == _Parameter.VAR_POSITIONAL else '**kwargs'}"
            continue
        if kind != _Parameter.KEYWORD_ONLY:
            yield f"{name} takes {key} in place {place}"
        if kind != _Parameter.POSITIONAL_ONLY:
            yield f"{name} takes {key} by name"
        if default is _Parameter.empty:
            yield f"{name} needs {key}"
        elif type(default) in (bool, int, float, str):
            yield f"{name} takes {key} as {default!r} by default"


def _frame_kinds():
    bridge = importlib.import_module("edgelex_bridge")
    for found in pkgutil.walk_packages(bridge.__path__, "edgelex_bridge."):
        for kind in getattr(importlib.import_module(found.name), "Kind", ()):
            yield f"link frame {kind.name} = 0x{kind.value:02X}"

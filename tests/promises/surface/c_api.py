"""What the headers in include/edgelex/ declare, those under internal/ apart."""

import re
import subprocess
import tempfile
from pathlib import Path

from pycparser import CParser, c_ast
from pycparser.c_generator import CGenerator

import edgelex

KINDS = ("c",)
INCLUDE = Path(edgelex.__file__).parents[2] / "c_core/include"

_STANDARD_TYPES = ["bool", "size_t", *(f"{u}int{n}_t" for u in ("", "u") for n in (8, 16, 32, 64))]
_MACRO = re.compile(r"^#define (ELX_\w+)(\(.*?\))? *(.*)$", re.MULTILINE)
_MAY_RISE = re.compile(r"_MAX(_|$)|_COUNT$|(?<!ERROR)_VERSION$")


def facts(include=INCLUDE):
    headers = [f"edgelex/{path.name}" for path in sorted(include.glob("edgelex/*.h"))]
    yield from (f"c header {header}" for header in headers)
    includes = "".join(f'#include "{header}"\n' for header in headers)
    text = _preprocessed(includes, include)
    constants = []
    for name, parameters, body in _MACRO.findall(text):
        if parameters or not body:
            yield f"c macro {name}{re.sub(r'[a-z_]+', '_', parameters)}"
        else:
            constants.append(name)
    prelude = "".join(f"typedef int {name};\n" for name in _STANDARD_TYPES)
    code = re.sub(r"^#(define|undef).*$", "", text, flags=re.MULTILINE)
    for node in CParser().parse(prelude + code).ext:
        if Path(node.coord.file).parent == include / "edgelex":
            yield from _declaration(node)
            constants += [inner.name for inner in _walk(node) if type(inner) is c_ast.Enumerator]
    for name, value in _values(constants, includes, include):
        yield f"c constant {name} {'>=' if _MAY_RISE.search(name) else '='} {value}"


def _compile(source, include, *options):
    command = ["cc", "-std=c11", f"-I{include}", *options, "-xc", "-"]
    return subprocess.run(command, input=source, stdout=subprocess.PIPE, text=True, check=True)


def _preprocessed(includes, include):
    """With empty standard headers, whose real text only the compiler could parse."""
    with tempfile.TemporaryDirectory() as folder:
        for header in include.rglob("*.h"):
            for name in re.findall(r"#include <(.*)>", header.read_text(encoding="utf-8")):
                Path(folder, name).touch()
        return _compile(includes, include, "-E", "-dD", "-nostdinc", f"-I{folder}").stdout


def _values(names, includes, include):
    prints = "".join(f'printf("{name} %.17g\\n", (double)({name}));' for name in names)
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "constants")
        _compile(
            f"#include <stdio.h>\n{includes}int main(void) {{{prints}}}", include, "-o", program
        )
        return [line.split() for line in subprocess.check_output(program, text=True).splitlines()]


def _walk(node):
    yield node
    for child in node:
        yield from _walk(child)


def _text(declaration):
    """As C, without the names of parameters, which no caller depends on."""
    for node in _walk(declaration):
        for parameter in node.params if isinstance(node, c_ast.ParamList) else ():
            next(n for n in _walk(parameter) if isinstance(n, c_ast.TypeDecl)).declname = None
    return CGenerator().visit(declaration)


def _declaration(node):
    if isinstance(node.type, c_ast.FuncDecl):
        yield f"c function {node.name} in {Path(node.coord.file).name}: {_text(node)}"
        return
    inner = node.type.type if isinstance(node.type, c_ast.TypeDecl) else node.type
    if not isinstance(inner, c_ast.Struct | c_ast.Union | c_ast.Enum):
        yield f"c type {node.name}: {_text(node)}"
    elif name := node.name or inner.name:
        yield f"c type {name}"
        for place, field in enumerate(getattr(inner, "decls", None) or (), 1):
            yield f"c type {name} field {place:02}: {' '.join(_text(field).split())}"

"""The core in its ecosystems' forms, as docs/embedding.md gives them, built for a Cortex-M4F."""

import json
import re
import subprocess
import sys
import tomllib
import zipfile

import pytest

from link_rig import ROOT, SAMPLES

PAGE = (ROOT / "docs/embedding.md").read_text()
CPU = "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16"
MAIN = "int main(void) { return start() && is_alarming(0); }\n"
SDK = "target_link_libraries(app m)\n"  # The Pico SDK uses the form with no keyword.
ZEPHYR = """
cmake_minimum_required(VERSION 3.20)
project(app C)
macro(zephyr_library_named name)
    add_library(${name} STATIC)
endmacro()
macro(zephyr_include_directories)
    target_include_directories(edgelex PUBLIC ${ARGV})
endmacro()
foreach(kind sources include_directories compile_options compile_definitions)
    cmake_language(EVAL CODE "function(zephyr_library_${kind})
        target_${kind}(edgelex PRIVATE \\${ARGV})
    endfunction()")
endforeach()
set(CONFIG_EDGELEX y)
CHOSEN
add_subdirectory(MODULE_FOLDER module)
add_executable(app app.c)
target_link_libraries(app edgelex m -Wl,--gc-sections)
"""
ARDUINO = """
#include <math.h>
#include <stdint.h>
enum { A0, LED_BUILTIN, OUTPUT, LOW, HIGH };
struct Port {
    void begin(long) {}
    void print(const char *) {}
    void println(const char *) {}
} Serial;
volatile uint32_t outside;
uint32_t micros() { return outside; }
int analogRead(int) { return outside; }
void delay(uint32_t) {}
void pinMode(int, int) {}
void digitalWrite(int, int level) { outside = level; }
"""


def block(language, holding):
    blocks = re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)
    return next(text for text in blocks if holding in text)


@pytest.fixture
def project(tmp_path, edgelex, require_tool):
    require_tool("arm-none-eabi-gcc")
    edgelex("export", SAMPLES / "ecg.elx", "--c-header", tmp_path / "ward.h", "--name", "ward")
    return tmp_path


def test_the_cmake_recipe_builds(project, require_tool):
    (project / "edgelex").symlink_to(ROOT)
    (project / "app.c").write_text(block("c", "is_alarming") + MAIN)
    start = "cmake_minimum_required(VERSION 3.16)\nproject(app C)\nadd_executable(app app.c)\n"
    (project / "CMakeLists.txt").write_text(start + SDK + block("cmake", "add_subdirectory"))
    build_with_cmake(project, require_tool)
    assert b"elx_monitor_push" in (project / "build/app").read_bytes()
    (project / "edgelex").unlink()


def build_with_cmake(project, require_tool):
    toolchain = ["-DCMAKE_SYSTEM_NAME=Generic", "-DCMAKE_C_COMPILER=arm-none-eabi-gcc"]
    toolchain.append(f"-DCMAKE_C_FLAGS={CPU} --specs=nosys.specs")
    for arguments in (["-B", "build", *toolchain], ["--build", "build"]):
        subprocess.run([require_tool("cmake"), *arguments], cwd=project, check=True)


def test_the_zephyr_module_builds_with_the_parts_that_kconfig_names(project, require_tool):
    module = ROOT / "c_core/zephyr"
    parts = re.findall(r"config EDGELEX_(\w+)", (module / "Kconfig").read_text())
    chosen = "".join(f"set(CONFIG_EDGELEX_{part} y)\n" for part in parts if part != "GENERIC")
    (project / "app.c").write_text(block("c", "is_alarming") + MAIN)
    (project / "CMakeLists.txt").write_text(
        ZEPHYR.replace("CHOSEN", chosen).replace("MODULE_FOLDER", str(module))
    )
    build_with_cmake(project, require_tool)
    built = (project / "build/app").read_bytes()
    assert b"elx_heart_push" in built
    assert b"elx_forecaster_push" in built
    assert b"elx_generic_profile" not in built


def test_the_arduino_zip_and_its_sketch_link_and_fuse_nothing(project):
    subprocess.run([sys.executable, ROOT / "c_core/arduino_zip.py", project / "a.zip"], check=True)
    zipfile.ZipFile(project / "a.zip").extractall(project)
    library = project / "edgelex"
    (project / "Arduino.h").write_text(ARDUINO)
    (project / "main.cpp").write_text(
        '#include "edgelex/examples/WatchLead/WatchLead.ino"\nint main() { setup(); loop(); }\n'
    )
    gcc = ["arm-none-eabi-gcc", *CPU.split(), "-Os", "-Werror", "-I.", "-I", library / "src"]
    subprocess.run(
        [*gcc, "-c", "-std=gnu++11", "-fno-exceptions", "main.cpp"], cwd=project, check=True
    )
    sources = ["-std=gnu11", *library.rglob("*.c"), "main.o", "--specs=nosys.specs", "-lm"]
    subprocess.run([*gcc, *sources], cwd=project, check=True)
    code = ["arm-none-eabi-objdump", "--disassemble=elx_conditioner_push", project / "a.out"]
    instructions = subprocess.check_output(code, text=True)
    assert "vmul" in instructions
    assert "vfma" not in instructions


def test_the_manifest_has_the_projects_version_and_files():
    manifest = json.loads((ROOT / "c_core/library.json").read_text())
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert manifest["version"] == version
    (example,) = manifest["examples"]
    names = [*manifest["export"]["include"], *(f"{example['base']}/{f}" for f in example["files"])]
    assert all((ROOT / "c_core" / name).exists() for name in names)

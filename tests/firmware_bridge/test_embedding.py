"""The recipes in docs/firmware.md, cut from the page and built for a Cortex-M4F."""

import os
import re
import subprocess

import pytest

from link_rig import ROOT, SAMPLES

PAGE = (ROOT / "docs/firmware.md").read_text()
CPU = "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16"
MAIN = "int main(void) { return start() && is_alarming(0); }\n"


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
    (project / "CMakeLists.txt").write_text(start + block("cmake", "add_subdirectory"))
    toolchain = ["-DCMAKE_SYSTEM_NAME=Generic", "-DCMAKE_C_COMPILER=arm-none-eabi-gcc"]
    toolchain.append(f"-DCMAKE_C_FLAGS={CPU} --specs=nosys.specs")
    for arguments in (["-B", "build", *toolchain], ["--build", "build"]):
        subprocess.run([require_tool("cmake"), *arguments], cwd=project, check=True)
    assert b"elx_monitor_push" in (project / "build/app").read_bytes()
    (project / "edgelex").unlink()


def test_the_arduino_library_compiles_with_one_include_path_and_from_cpp(project):
    environment = {**os.environ, "HOME": str(project)}
    subprocess.run(["sh", "-ec", block("sh", "Arduino")], cwd=ROOT, env=environment, check=True)
    library = project / "Arduino/libraries/edgelex/src"
    (project / "sketch.cpp").write_text("#include <edgelex.h>\n" + block("c", "is_alarming"))
    check = ["arm-none-eabi-gcc", *CPU.split(), "-fsyntax-only", "-Werror", "-I", library]
    subprocess.run([*check, "-std=gnu11", *library.rglob("*.c")], check=True)
    subprocess.run([*check, "-std=gnu++11", project / "sketch.cpp"], check=True)

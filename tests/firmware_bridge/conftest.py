import pytest

from link_rig import KEY, build_firmware


@pytest.fixture(scope="session")
def key_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("key") / "device.key"
    path.write_bytes(KEY + b"\r\n")
    return path


@pytest.fixture(scope="session")
def firmware(require_tool, tmp_path_factory, key_file):
    """The `ecg` firmware, with a key."""
    for tool in ("make", "arm-none-eabi-gcc", "qemu-system-arm"):
        require_tool(tool)
    return build_firmware(tmp_path_factory.mktemp("firmware"), KEY_FILE=key_file)

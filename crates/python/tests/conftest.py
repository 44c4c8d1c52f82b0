import aldini
import pytest

COARSE = {"mesh.resolution_mm": 6, "electrodes.cap": "10-20", "optimize.methods": ["optimal"], "optimize.channels": [4]}


@pytest.fixture(scope="session")
def sphere(tmp_path_factory):
    return aldini.example(tmp_path_factory.mktemp("sphere") / "sphere.toml")


@pytest.fixture
def open_study(sphere, tmp_path):
    def opened(changes=None, **keywords):
        usual = {"out": tmp_path / "out", "cache": sphere.parent / "cache", "progress": False}
        return aldini.Study(sphere, set=COARSE | (changes or {}), **usual | keywords)

    return opened

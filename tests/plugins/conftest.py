import importlib
import sys

import pytest

from helpers.running import install_plugins


@pytest.fixture
def install_here(tmp_path, monkeypatch):
    """As `install_plugins`, for this process."""
    monkeypatch.syspath_prepend(tmp_path)

    def install(source, **groups):
        install_plugins(tmp_path, source, **groups)
        importlib.invalidate_caches()

    yield install
    sys.modules.pop("third_party", None)

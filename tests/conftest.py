import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of outside data, with states/, days/, ortec/ and multi-trip/ in it."""
    folder = os.environ.get("DOFP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs outside data: set DOFP_DATA to its folder")
    return Path(folder)

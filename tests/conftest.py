import os
import uuid

import httpx
import pytest
from hypothesis import settings
from playwright.sync_api import sync_playwright

from tests.support.processes import Deployment
from tests.support.r import R
from tests.support.servers import Postgres, Redis, program

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Tests touch none of the user's settings or data, and share one cache of compiled code."""
    for name in list(os.environ):
        if name.startswith("TRIALBANDIT_"):
            del os.environ[name]
    os.environ["TRIALBANDIT_CACHE_DIR"] = str(config.rootpath / ".pytest_cache" / "compiled")


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture
def redis():
    with Redis() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'store.db'}"
    return request.getfixturevalue("postgres").new_database(f"t{uuid.uuid4().hex}")


@pytest.fixture
def deployment(tmp_path):
    """Starts trialbandit processes on SQLite, unless its settings are changed first."""
    with Deployment(tmp_path) as processes:
        yield processes


@pytest.fixture
def distributed(deployment, postgres, redis):
    deployment.settings |= {
        "DATABASE_URL": postgres.new_database(f"t{uuid.uuid4().hex}"),
        "BROKER_URL": redis.url,
    }
    return deployment


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One embedded service, for the tests that do it no harm."""
    with Deployment(tmp_path_factory.mktemp("service")) as processes:
        yield processes.serve("--workers", "2")


@pytest.fixture
def http(service) -> httpx.Client:
    return service.http


@pytest.fixture(scope="session")
def r(tmp_path_factory):
    return R(tmp_path_factory.mktemp("r"))


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium chromium-browser google-chrome", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])

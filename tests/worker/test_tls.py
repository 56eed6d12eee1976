"""rediss:// against a real Redis with a self-signed certificate."""

import pytest

from tests.support.servers import TlsRedis, until
from tests.support.studies import SMALL, as_json
from trialbandit.settings import Settings
from trialbandit_worker.broker import CertificateRefused, celery_app, top_up


@pytest.fixture
def broker():
    with TlsRedis("IP:127.0.0.1") as server:
        yield server


def connect(url):
    top_up(celery_app(Settings(broker_url=url)), 0)


def test_an_unknown_authority_is_refused_with_the_remedy(deployment, broker):
    deployment.settings["BROKER_URL"] = broker.url.replace("//", "//:secret@")
    worker, api = deployment.worker(), deployment.serve()
    until(lambda: "?ssl_ca_certs=" in api.log, "the service to say why")
    api.until_not_ready("certificate")
    assert worker.popen.wait(120) == 2
    assert "?ssl_ca_certs=" in worker.log
    assert "secret" not in worker.log + api.log


def test_a_job_runs_once_the_authority_is_named(deployment, broker):
    deployment.settings["BROKER_URL"] = f"{broker.url}?ssl_ca_certs={broker.certificate}"
    deployment.worker()
    api = deployment.serve()
    assert api.cells(api.submit(SMALL)) == as_json(SMALL)


def test_a_certificate_for_another_name_is_refused_unless_checks_are_turned_off():
    with TlsRedis("DNS:another.example") as server:
        trusted = f"{server.url}?ssl_ca_certs={server.certificate}"
        with pytest.raises(CertificateRefused, match="mismatch"):
            connect(trusted)
        connect(f"{trusted}&ssl_check_hostname=false")
        connect(f"{server.url}?ssl_cert_reqs=none")


def test_a_client_certificate_is_accepted(broker):
    files = f"ssl_certfile={broker.certificate}&ssl_keyfile={broker.folder / 'key.pem'}"
    connect(f"{broker.url}?ssl_ca_certs={broker.certificate}&{files}&ssl_ciphers=HIGH")

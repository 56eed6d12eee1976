"""A mistake in the broker's URL is named at the start, and does not pass for an outage."""

import pytest

from trialbandit.settings import Settings, SettingsError
from trialbandit_worker.broker import celery_app, top_up
from trialbandit_worker.broker_url import checked_url


@pytest.mark.parametrize("scheme", ["redis", "rediss"])
@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("socket_timeout=5", "socket_timeout is not a known option. Leave it out"),
        ("password=secret", "password is not a known option"),
        ("ssl_ca_cert=ca.pem", r"Did you mean ssl_ca_certs\?"),
        ("ssl_cert_reqs=true", "ssl_cert_reqs must be"),
        ("ssl_ca_certs=absent.pem", "ssl_ca_certs cannot be used"),
        (f"ssl_ca_certs={__file__}", "ssl_ca_certs cannot be used"),
        ("ssl_ca_data=secret", "ssl_ca_data cannot be used"),
        (f"ssl_keyfile={__file__}&ssl_password=secret", "ssl_keyfile cannot be used"),
        ("ssl_ciphers=strong", "ssl_ciphers cannot be used"),
        ("credential_provider=absent.Provider", "credential_provider cannot be used"),
        ("secret=x@127.0.0.1", "percent-encoded"),
    ],
    ids=lambda text: text.partition("=")[0],
)
def test_a_mistaken_option_is_named_but_no_secret(scheme, query, words):
    with pytest.raises(SettingsError, match=f"TRIALBANDIT_BROKER_URL: .*{words}") as caught:
        checked_url(f"{scheme}://:secret@127.0.0.1:1/0?{query}")
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("command", [["worker"], ["serve", "--port", "0"]], ids=lambda c: c[0])
def test_a_command_says_so_in_a_line(deployment, redis, command):
    deployment.settings["BROKER_URL"] = f"{redis.url}?socket_timeout=5"
    refused = deployment.run(*command)
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert "socket_timeout" in refused.stderr


def test_options_that_redis_has_no_use_for_are_passed_over(redis):
    url = f"{redis.url}?connect_timeout=5&heartbeat=10"
    assert checked_url(url) == redis.url
    top_up(celery_app(Settings(broker_url=url)), 0)

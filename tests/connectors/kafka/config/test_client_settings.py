"""Client settings from options, files and the environment."""

import doctest
import sys

import click
import pytest
from click.testing import CliRunner
from kafka import KafkaConsumer, KafkaProducer

from connectors.cli.options.kafka import client_options, client_settings
from connectors.kafka.config.client_settings import TUNABLE, ClientSettings
from stream_sparsifier import InputError

SECRET = "s3cret"


@pytest.fixture
def parsed(tmp_path):
    @click.command()
    @client_options(required=False)
    def command(**options):
        return client_settings(options)

    def parse(properties, *options, env=None):
        (file := tmp_path / "client.properties").write_text(properties)
        arguments = ["--bootstrap-servers", "127.0.0.1:9092", "--client-config", str(file), *map(str, options)]
        return (
            CliRunner().invoke(command, arguments, env=env, standalone_mode=False, catch_exceptions=False).return_value
        )

    return parse


def test_a_java_properties_file_is_understood(parsed):
    settings = parsed(
        "# a comment \\\n security.protocol = sasl_plaintext\r\nsasl.mechanism:SCRAM-SHA-512\n\n"
        "sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required \\\n"
        "    username='m\\u00e9' \\\n"
        '    password="a \\\\"b=c;";\n'
        "acks=all\nfetch.max.wait.ms 20\ncompression.type=none\n"
    )
    assert settings.config == {
        "security_protocol": "SASL_PLAINTEXT",
        "sasl_mechanism": "SCRAM-SHA-512",
        "sasl_plain_username": "mé",
        "sasl_plain_password": 'a "b=c;',
        "fetch_max_wait_ms": 20,
    }


def test_a_password_file_beats_the_environment_which_beats_the_properties(parsed, tmp_path):
    properties = f"security.protocol=SASL_PLAINTEXT\nsasl.username=me\nsasl.password={SECRET}"
    (file := tmp_path / "password").write_text("from file\n")
    env = {"SPARSIFIER_SASL_PASSWORD": "from env"}
    assert parsed(properties, "--sasl-password-file", file, env=env).config["sasl_plain_password"] == "from file"
    assert parsed(properties, env=env).config["sasl_plain_password"] == "from env"
    assert parsed(properties).config["sasl_plain_password"] == SECRET
    assert SECRET not in repr(parsed(properties))


@pytest.mark.parametrize(
    "line",
    [
        "acks=1",
        "enable.idempotence=false",
        "enable.auto.commit=true",
        "isolation.level=read_uncommitted",
        "auto.offset.reset=latest",
        "transactional.id=shared",
        "retries=0",
    ],
)
def test_settings_that_would_break_exactly_once_are_refused(parsed, line):
    with pytest.raises(InputError, match=f"{line.split('=')[0]} would break exactly-once"):
        parsed(line)


@pytest.mark.parametrize(
    ("properties", "expected"),
    [
        (f"sasl.pasword={SECRET}", "sasl.pasword is not supported"),
        (SECRET, "malformed name"),
        (f"request.timeout.ms={SECRET}", "whole number"),
        ("max.in.flight.requests.per.connection=6", "from 1 to 5"),
        ("group.id=g", "--group"),
        (f"sasl.password={SECRET}", "--security-protocol is PLAINTEXT"),
        ("security.protocol=SASL_PLAINTEXT\nsasl.username=me", "SPARSIFIER_SASL_PASSWORD"),
        ("security.protocol=SSL\nssl.ca.location=missing.pem", "cannot use missing.pem"),
        (f"security.protocol=SSL\nssl.truststore.location=a.jks\nssl.truststore.password={SECRET}", "cannot use a.jks"),
    ],
)
def test_a_mistake_is_named_without_its_value(parsed, properties, expected):
    with pytest.raises(InputError, match=expected) as caught:
        parsed(properties)
    assert SECRET not in str(caught.value)


def test_a_missing_key_is_named_and_a_key_without_a_certificate_gets_a_warning(parsed, caplog):
    with pytest.raises(InputError, match=r"with the key missing\.key"):
        parsed(f"security.protocol=SSL\nssl.certificate.location={__file__}\nssl.key.location=missing.key")
    parsed("security.protocol=SSL\nssl.key.location=client.key")
    assert "The key client.key is not used" in caplog.text


def test_the_host_name_is_checked_unless_turned_off(parsed):
    assert parsed("security.protocol=SSL").config["ssl_context"].check_hostname
    assert (
        not parsed("security.protocol=SSL\nssl.endpoint.identification.algorithm=").config["ssl_context"].check_hostname
    )


def test_the_docstrings_example_runs():
    assert doctest.testmod(sys.modules[ClientSettings.__module__]) == (0, 1)


def test_the_client_knows_every_tunable_setting():
    known = KafkaConsumer.DEFAULT_CONFIG | KafkaProducer.DEFAULT_CONFIG
    assert {name.replace(".", "_") for name in TUNABLE} <= known.keys()


@pytest.mark.parametrize("servers", ["", "host:", "host:port", "host:99999", "a:1,,b:2", "a..b", "user:pw@host:1"])
def test_a_malformed_address_is_refused(servers):
    with pytest.raises(InputError, match="a list such as"):
        ClientSettings(servers)

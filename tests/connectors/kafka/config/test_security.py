"""SASL_SSL on a broker that allows nothing but what its ACLs say."""

import shlex
import ssl
import subprocess
from contextlib import closing

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from connectors.kafka.client.admin import Admin
from connectors.kafka.config.client_settings import MECHANISMS, ClientSettings
from deploy.harness.checks import assert_exactly_once, churn
from deploy.harness.pipeline import PROGRAM, wait_until
from stream_sparsifier import InputError
from tests.support.programs import output_of, require

PASSWORD = "correct-horse-battery"
EVENTS = churn(500)


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """Two client certificates with encrypted keys. The broker trusts the one called `known`."""
    folder = tmp_path_factory.mktemp("certificates")
    for name in ("known", "stranger"):
        command = f"openssl req -x509 -newkey rsa:2048 -subj /CN={name} -out {name}.pem -keyout {name}.key"
        subprocess.run([*command.split(), "-passout", f"pass:{PASSWORD}"], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def secure(local_kafka, certificates):
    settings = {
        "listener.name.sasl_ssl.ssl.client.auth": "requested",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificates / "known.pem",
    }
    with local_kafka(users={"sparsifier": PASSWORD}, settings=settings) as kafka:
        yield kafka


@pytest.fixture
def bootstrap_servers(secure):
    return secure.bootstrap_servers


def allow(pipeline, but=None):
    """The table of docs/kafka-security.md."""
    topics = {
        pipeline.input: "READ",
        pipeline.output: "CREATE READ WRITE DESCRIBE_CONFIGS",
        pipeline.state: "CREATE READ WRITE DELETE DESCRIBE_CONFIGS",
        pipeline.rejected: "CREATE WRITE DESCRIBE_CONFIGS",
    }
    rules = [("TOPIC", name, "LITERAL", operation) for name, allowed in topics.items() for operation in allowed.split()]
    rules += [
        ("GROUP", pipeline.group, "LITERAL", "READ"),
        ("TRANSACTIONAL_ID", f"{pipeline.group}-", "PREFIXED", "WRITE"),
    ]
    who = {"principal": "User:sparsifier", "host": "*", "permission_type": AclPermissionType.ALLOW}
    bindings = [
        AclBinding(ResourceType[kind], name, ResourcePatternType[pattern], operation=AclOperation[operation], **who)
        for kind, name, pattern, operation in rules
        if but not in ((kind, operation), (name, operation))
    ]
    for future in pipeline.admin.create_acls(bindings).values():
        future.result()
    return pipeline.create()


def login(secure, **changes):
    properties = {"security.protocol": "SASL_SSL", "sasl.username": "sparsifier", "sasl.password": PASSWORD}
    properties |= {"ssl.ca.location": str(secure.ca_file)} | {k.replace("_", "."): v for k, v in changes.items()}
    return ClientSettings.from_properties(secure.secure_servers, {k: v for k, v in properties.items() if v})


def secure_options(secure):
    return [
        "--bootstrap-servers",
        secure.secure_servers,
        "--security-protocol",
        "sasl_ssl",
        "--ssl-ca-file",
        secure.ca_file,
    ]


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_each_mechanism_runs_and_restarts_with_the_documented_acls(secure, pipeline, serve, mechanism, monkeypatch):
    monkeypatch.setattr("connectors.kafka.service.state.writer._LEAST_JOURNAL_BYTES", 0)
    client = login(secure, sasl_mechanism=mechanism)
    allow(pipeline)
    serve(client=client, commit_every=50).consume([*EVENTS[:300], b"bad"]).stop()
    wait_until(lambda: pipeline.start_offsets(pipeline.state) != [0], "the deletion of old state")
    serve(client=client).consume(EVENTS[300:])
    assert_exactly_once(pipeline, EVENTS)


def test_the_password_is_in_no_log_even_when_debugging(secure, pipeline, tmp_path):
    properties = tmp_path / "client.properties"
    jaas = (
        f'org.apache.kafka.common.security.plain.PlainLoginModule required username="sparsifier" password="{PASSWORD}";'
    )
    properties.write_text(f"sasl.jaas.config={jaas}\n")
    allow(pipeline).send(EVENTS)
    instance = pipeline.start(*secure_options(secure), "--client-config", properties, "--log-level", "debug")
    pipeline.wait_consumed()
    metrics = instance.get("/metrics")[1]
    instance.stop()
    assert "Authenticated as sparsifier" in instance.log and PASSWORD not in instance.log + metrics


def test_a_wrong_password_gets_one_clear_line(secure, pipeline, monkeypatch):
    monkeypatch.setenv("SPARSIFIER_SASL_PASSWORD", "wrong-password")
    options = [*secure_options(secure), "--sasl-username", "sparsifier", "--sasl-mechanism", "scram-sha-512"]
    options += ["--input", pipeline.input, "--output", pipeline.output, "--metrics-port", "0", "--log-level", "warning"]
    result = subprocess.run([*PROGRAM, "run", *options], capture_output=True, text=True)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and "refused the login" in line and "wrong-password" not in line


def test_a_scram_user_may_have_commas_and_equals_signs(secure, pipeline):
    user = "CN=sparsifier,OU=data"
    credential = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
    change = UserScramCredentialUpsertion(user, credential, PASSWORD.encode())
    pipeline.admin.alter_user_scram_credentials([change])[user].result()
    pipeline.create()  # Once the broker knows of this, it knows of the user too.
    with closing(Admin(login(secure, sasl_mechanism="SCRAM-SHA-512", sasl_username=user))) as admin:
        assert admin.brokers


def test_a_der_certificate_is_refused_with_a_command_whose_result_is_read(secure, tmp_path):
    file = tmp_path / "ca.cer"
    file.write_bytes(ssl.PEM_cert_to_DER_cert(secure.ca_file.read_text()))
    with pytest.raises(InputError, match="a single certificate") as caught:
        login(secure, ssl_ca_location=str(file))
    file.write_text(output_of(*shlex.split(str(caught.value).split("as PEM: ")[1])))
    with closing(Admin(login(secure, ssl_ca_location=str(file)))) as admin:
        assert admin.brokers


def test_a_client_certificate_is_presented(secure, certificates, pipeline, serve):
    def client(name):
        files = {"ssl_certificate_location": f"{name}.pem", "ssl_key_location": f"{name}.key"}
        files = {setting: str(certificates / file) for setting, file in files.items()}
        return login(secure, ssl_key_password=PASSWORD, **files)

    allow(pipeline)
    serve(client=client("known")).wait_ready()
    assert (
        "no Kafka broker answers"
        in serve(client=client("stranger").with_defaults({"bootstrap_timeout_ms": 2000})).refusal()
    )


def test_an_untrusted_certificate_is_named(secure, serve):
    client = login(secure, ssl_ca_location=None).with_defaults({"bootstrap_timeout_ms": 3000})
    assert "CERTIFICATE_VERIFY_FAILED" in serve(client=client).refusal()


@pytest.mark.parametrize(
    "missing",
    [("input", "READ"), ("output", "WRITE"), ("state", "CREATE"), ("GROUP", "READ"), ("TRANSACTIONAL_ID", "WRITE")],
)
def test_a_missing_acl_stops_it_with_a_pointer_to_the_list(secure, pipeline, serve, missing):
    allow(pipeline, but=(getattr(pipeline, missing[0], missing[0]), missing[1])).send(EVENTS)
    assert "lists the ACLs" in serve(client=login(secure)).refusal()


def test_without_the_right_to_delete_old_state_it_warns_once_and_goes_on(secure, pipeline, serve, monkeypatch, caplog):
    monkeypatch.setattr("connectors.kafka.service.state.writer._LEAST_JOURNAL_BYTES", 0)
    allow(pipeline, but=(pipeline.state, "DELETE"))
    served = serve(client=login(secure), commit_every=50).consume(EVENTS[:300])
    served.wait_until(lambda: "refuses to delete old records" in caplog.text)
    served.stop()
    assert caplog.text.count("refuses to delete old records") == 1
    serve(client=login(secure)).consume(EVENTS[300:])
    assert pipeline.start_offsets(pipeline.state) == [0]
    assert_exactly_once(pipeline, EVENTS)


def test_a_jks_store_is_refused_with_a_command_whose_result_is_read(secure, certificates, pipeline, serve, tmp_path):
    truststore = tmp_path / "trust store.jks"
    keystore = tmp_path / "client.p12"
    keytool = require("keytool", "default-jre-headless")
    output_of(
        keytool,
        "-importcert",
        "-noprompt",
        "-file",
        secure.ca_file,
        "-keystore",
        truststore,
        "-storetype",
        "JKS",
        "-storepass",
        PASSWORD,
    )
    export = f"openssl pkcs12 -export -in known.pem -inkey known.key -passin pass:{PASSWORD} -passout pass:{PASSWORD}"
    output_of(*export.split(), "-out", keystore, cwd=certificates)
    stores = {
        "ssl_ca_location": None,
        "ssl_truststore_password": PASSWORD,
        "ssl_keystore_location": str(keystore),
        "ssl_keystore_type": "PKCS12",
        "ssl_keystore_password": PASSWORD,
    }
    with pytest.raises(InputError, match="only Java reads") as caught:
        login(secure, ssl_truststore_location=str(truststore), **stores)
    command = shlex.split(str(caught.value).split(" with: ")[1])
    output_of(*command, "-srcstorepass", PASSWORD, "-deststorepass", PASSWORD)
    stores["ssl_truststore_location"] = command[command.index("-destkeystore") + 1]
    allow(pipeline)
    serve(client=login(secure, **stores)).wait_ready()
    with pytest.raises(InputError, match=r"check ssl\.truststore\.password") as caught:
        login(secure, **stores | {"ssl_keystore_password": "wrong-password"})
    assert "wrong-password" not in str(caught.value)

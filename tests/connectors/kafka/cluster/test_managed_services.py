"""A broker that behaves as managed services do: it has a topic policy and quotas, and takes tokens for a login."""

import shlex
import subprocess
import time
import uuid
from contextlib import closing

import pytest
from confluent_kafka.admin import ConfigResource
from kafka.protocol.admin import AlterClientQuotasRequest

from connectors.kafka import ClientSettings
from connectors.kafka.client.admin import Admin
from deploy.harness.checks import assert_exactly_once, churn
from deploy.harness.pipeline import Pipeline
from deploy.local_kafka import free_port
from tests.support.kafka_issuer import AUDIENCE, CLIENT_ID, SECRET, Issuer
from tests.support.kafka_served import Served
from tests.support.monitoring import metric

EVENTS = churn(600)
OAUTH_MODULE = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required"


@pytest.fixture(scope="module")
def running_issuer():
    with closing(Issuer()) as issuer:
        yield issuer


@pytest.fixture
def issuer(running_issuer):
    running_issuer.reset()
    return running_issuer


@pytest.fixture(scope="module")
def broker(local_kafka, broker_plugins, running_issuer):
    validators = {
        "oidc": "org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallbackHandler",
        "iam": "PresignedUrlValidator",
    }
    keys = f"{running_issuer.url}/keys"
    settings = {
        "create.topic.policy.class.name": "ManagedServicePolicy",
        "sasl.enabled.mechanisms": "OAUTHBEARER",
        "sasl.oauthbearer.jwks.endpoint.url": keys,
        "sasl.oauthbearer.expected.audience": AUDIENCE,
        "sasl.oauthbearer.expected.issuer": running_issuer.url,
        "sasl.oauthbearer.clock.skew.seconds": 0,
        "connections.max.reauth.ms": 3_600_000,  # Without it a connection may outlive its token.
    }
    for name, validator in validators.items():
        prefix = f"listener.name.{name}.oauthbearer"
        settings[f"{prefix}.sasl.jaas.config"] = f'{OAUTH_MODULE} unsecuredLoginStringClaim_sub="unused";'
        settings[f"{prefix}.sasl.server.callback.handler.class"] = validator
    ports = {name: free_port() for name in validators}
    listeners = {name.upper(): ("SASL_PLAINTEXT", port) for name, port in ports.items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JDK_JAVA_OPTIONS", f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys}")
        kafka = local_kafka(settings=settings, plugins=broker_plugins, listeners=listeners)
        with kafka:
            patch.undo()
            kafka.logins = {name: f"127.0.0.1:{port}" for name, port in ports.items()}
            yield kafka


@pytest.fixture
def bootstrap_servers(broker):
    return broker.bootstrap_servers


def under_policy(policy, servers, folder):
    pipeline = Pipeline(servers, f"{policy}-{uuid.uuid4().hex[:8]}", folder)
    pipeline.input = f"open-{pipeline.input}"
    return pipeline.create()


def set_configs(pipeline, topic):
    (described,) = pipeline.admin.describe_configs([ConfigResource("topic", topic)]).values()
    return {name: entry.value for name, entry in described.result().items() if entry.source == 1}


@pytest.mark.parametrize(
    ("policy", "segment_bytes", "refused"),
    [
        ("floor", "52428800", ["segment.bytes"]),
        ("serverless", None, ["min.compaction.lag.ms", "segment.ms", "segment.bytes"]),
    ],
)
def test_tuning_that_a_policy_refuses_is_done_without(
    bootstrap_servers, tmp_path, caplog, policy, segment_bytes, refused
):
    with under_policy(policy, bootstrap_servers, tmp_path) as pipeline, closing(Served(pipeline)) as served:
        served.consume(EVENTS)
        assert_exactly_once(pipeline, EVENTS, audit_seconds=1)
        assert set_configs(pipeline, pipeline.state).get("segment.bytes") == segment_bytes
        assert set_configs(pipeline, pipeline.output)["cleanup.policy"] == "compact"
    assert [record.setting for record in caplog.records if hasattr(record, "setting")] == refused
    assert "old state leaves the brokers' disks later" in caplog.text


def test_a_topic_that_cannot_be_created_comes_with_a_command_that_works(broker, tmp_path):
    with under_policy("closed", broker.bootstrap_servers, tmp_path) as pipeline:
        reason, command = Served(pipeline).refusal().split(". Have it created with: ")
        assert reason == f"cannot create the topic {pipeline.output}: Topics are created by the platform team"
        program, *arguments = shlex.split(command.replace("closed-", "allowed-"))
        assert program == "kafka-topics.sh"
        subprocess.run(broker.tool("org.apache.kafka.tools.TopicCommand", *arguments), check=True)
        assert set_configs(pipeline, pipeline.output.replace("closed-", "allowed-"))["cleanup.policy"] == "compact"


def test_commits_shrink_to_fit_a_produce_quota(pipeline, serve, caplog):
    quota = AlterClientQuotasRequest(
        entries=[([("client-id", pipeline.group)], [("producer_byte_rate", 50.0 * 1024, False)])]
    )
    with closing(Admin(ClientSettings(pipeline.servers))) as admin:
        assert not admin.send(quota).entries[0].error_code
    # Each of these is published, so their deltas weigh 1.2 MB. The broker lets 0.5 MB pass at once.
    events = [{"id": number, "vertices": [f"{number:0>250}", f"{number:1>251}"]} for number in range(1700)]
    pipeline.create().send(events)
    client = ClientSettings.from_properties(pipeline.servers, {"client.id": pipeline.group})
    served = serve(client=client, commit_every=300, transaction_timeout=6).consume()
    assert served.service._pace.max_events < 300 and len(served.monitor.aborts) <= 1
    assert metric(served.monitor, "throttled_seconds_total", request="produce") > 1
    assert caplog.text.count("throttled produce requests") >= 1
    assert_exactly_once(pipeline, events, audit_seconds=1)


def oidc_client(broker, issuer, secret=SECRET):
    """With librdkafka's names."""
    properties = {
        "security.protocol": "SASL_PLAINTEXT",
        "sasl.mechanisms": "OAUTHBEARER",
        "sasl.oauthbearer.method": "oidc",
        "sasl.oauthbearer.token.endpoint.url": f"{issuer.url}/token",
        "sasl.oauthbearer.client.id": CLIENT_ID,
        "sasl.oauthbearer.client.secret": secret,
    }
    return ClientSettings.from_properties(broker.logins["oidc"], properties)


def test_a_java_oidc_login_lasts_through_expiries_and_an_outage_and_logs_no_secret(broker, issuer, pipeline, tmp_path):
    issuer.lifetime = 5
    properties = tmp_path / "client.properties"
    properties.write_text(
        "security.protocol=SASL_PLAINTEXT\nsasl.mechanism=OAUTHBEARER\n"
        f"sasl.oauthbearer.token.endpoint.url={issuer.url}/token\n"
        "sasl.login.callback.handler.class=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginCallbackHandler\n"
        f'sasl.jaas.config={OAUTH_MODULE} clientId="{CLIENT_ID}" clientSecret="{SECRET}" scope="kafka" \\\n'
        '    extension_logicalCluster="lkc-1";\n'
    )
    pipeline.create().send(EVENTS[:200])
    options = ("--bootstrap-servers", broker.logins["oidc"], "--client-config", properties, "--log-level", "debug")
    instance = pipeline.start(*options, "--audit-budget", 0)
    pipeline.wait_consumed()
    time.sleep(issuer.lifetime + 1)  # Every token so far has expired by then.
    pipeline.send(EVENTS[200:400])
    pipeline.wait_consumed()

    issuer.answer = 503, {}
    instance.wait_for_log("Cannot renew the login token")
    instance.wait_until(lambda: instance.get("/readyz")[0] == 503, "the last token to expire")
    issuer.answer = None
    pipeline.send(EVENTS[400:])
    pipeline.wait_consumed()

    shown = instance.get("/metrics")[1]
    instance.stop()
    assert_exactly_once(pipeline, EVENTS, audit_seconds=1)
    assert ("/token", {"grant_type": ["client_credentials"], "scope": ["kafka"]}) in issuer.requests
    assert "Authenticated via SASL / OAuth" in instance.log and len(issuer.tokens) >= 3
    assert not any(secret in instance.log + shown for secret in (SECRET, *issuer.tokens))


def test_a_librdkafka_oidc_login_shares_one_token_among_its_connections(broker, issuer, pipeline, serve):
    pipeline.create()
    serve(client=oidc_client(broker, issuer)).consume(EVENTS)
    assert len(issuer.tokens) == 1


def test_a_refusal_by_the_issuer_or_the_broker_ends_the_run_with_one_line(broker, issuer, serve):
    refusal = serve(client=oidc_client(broker, issuer, "wrong-secret")).refusal()
    assert "answered 401 invalid_client" in refusal and "wrong-secret" not in refusal
    issuer.audience = "another service"
    refusal = serve(client=oidc_client(broker, issuer)).refusal()
    assert "the broker refused the login" in refusal and issuer.tokens[0] not in refusal


def test_the_iam_login_presents_the_signers_token(broker, pipeline, serve, dummy_aws_credentials, monkeypatch):
    properties = {
        "security.protocol": "SASL_PLAINTEXT",
        "sasl.mechanism": "AWS_MSK_IAM",
        "sasl.jaas.config": "software.amazon.msk.auth.iam.IAMLoginModule required;",
        "sasl.client.callback.handler.class": "software.amazon.msk.auth.iam.IAMClientCallbackHandler",
    }
    pipeline.create()
    serve(client=ClientSettings.from_properties(broker.logins["iam"], properties)).consume(EVENTS).stop()
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "OTHERKEY")
    assert (
        "refused the login" in serve(client=ClientSettings.from_properties(broker.logins["iam"], properties)).refusal()
    )

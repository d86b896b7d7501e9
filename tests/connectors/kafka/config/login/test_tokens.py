"""Where tokens come from and when they are renewed, without a broker."""

import base64
import ssl
import sys
from contextlib import closing
from urllib.parse import parse_qs, urlsplit

import pytest

from connectors.kafka import ClientSettings
from connectors.kafka.config.login.tokens import Token, TokenCache, TokenRefused, TokenUnavailable
from stream_sparsifier import InputError
from tests.support.kafka_issuer import CLIENT_ID, SECRET, Issuer
from tests.support.programs import output_of

MSK_SERVER = "b-1.orders.abc123.c2.kafka.us-east-2.amazonaws.com:9098"  # Only parsed, never contacted.


@pytest.fixture(scope="module")
def issuer():
    with closing(Issuer()) as issuer:
        yield issuer


def tokens(mechanism, properties, servers="127.0.0.1:9092"):
    properties = {"security.protocol": "SASL_PLAINTEXT", "sasl.mechanism": mechanism} | properties
    return ClientSettings.from_properties(servers, properties).config["tokens"]


def oidc(url, **more):
    properties = {
        "sasl.oauthbearer.token.endpoint.url": url,
        "sasl.oauthbearer.client.credentials.client.id": CLIENT_ID,
        "sasl.oauthbearer.client.credentials.client.secret": SECRET,
    }
    return tokens("OAUTHBEARER", properties | {name.replace("_", "."): value for name, value in more.items()})


def credential_scope(cache):
    url = base64.urlsafe_b64decode(cache.token() + "==").decode()
    key, _, region, service, _ = parse_qs(urlsplit(url).query)["X-Amz-Credential"][0].split("/")
    assert service == "kafka-cluster" and "dummy-secret" not in url
    return key, region


def test_a_token_is_renewed_early_and_serves_until_it_expires_if_that_fails():
    now = [1000.0]
    answers = [
        Token("first", 100),
        Token("second", 100),
        TokenUnavailable("away"),
        TokenUnavailable("away"),
        Token("third", 100),
    ]

    def fetch():
        if isinstance(answer := answers.pop(0), Exception):
            raise answer
        return answer

    cache = TokenCache(fetch, clock=lambda: now[0])

    def token_at(seconds):
        now[0] = 1000.0 + seconds
        return cache.token()

    assert [token_at(seconds) for seconds in (0, 74, 76, 160)] == ["first", "first", "second", "second"]
    with pytest.raises(TokenUnavailable, match="away"):
        token_at(177)
    assert token_at(180) == "third"


@pytest.mark.parametrize(
    ("answer", "kind"),
    [
        ((400, {"error": SECRET}), TokenRefused),
        ((302, {}, [("Location", "/elsewhere")]), TokenRefused),
        ((429, {}), TokenUnavailable),
        ((500, SECRET), TokenUnavailable),
        ((200, []), TokenUnavailable),
        ((200, {"access_token": f"{SECRET}\x01auth=other"}), TokenUnavailable),
    ],
)
def test_a_bad_answer_is_named_without_its_text_and_no_redirect_is_followed(issuer, answer, kind):
    issuer.reset()
    issuer.answer = answer
    with pytest.raises(TokenUnavailable, match="the token endpoint at 127") as caught:
        oidc(f"{issuer.url}/token").token()
    assert type(caught.value) is kind and SECRET not in str(caught.value)
    assert [path for path, _ in issuer.requests] == ["/token"]


def test_an_issuer_with_a_private_authority_needs_the_setting_that_the_message_names(tmp_path):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=issuer -addext subjectAltName=IP:127.0.0.1"
    output_of(*command.split(), "-out", "issuer.pem", "-keyout", "issuer.key", cwd=tmp_path)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "issuer.pem", tmp_path / "issuer.key")
    with closing(Issuer(tls)) as issuer:
        with pytest.raises(TokenUnavailable, match=r"is not trusted .* https\.ca\.location"):
            oidc(issuer.url).token()
        assert oidc(issuer.url, https_ca_location=str(tmp_path / "issuer.pem")).token() == issuer.tokens[0]


def test_extensions_are_read_in_both_forms(issuer):
    expected = {"logicalCluster": "lkc-1", "pools": "a,b"}
    assert oidc(issuer.url, sasl_oauthbearer_extensions=r"logicalCluster=lkc-1, pools=a\,b").extensions == expected
    jaas = "Module required extension_logicalCluster='lkc-1' extension_pools=\"a,b\";"
    assert oidc(issuer.url, sasl_jaas_config=jaas).extensions == expected


@pytest.mark.parametrize(
    ("url", "more", "expected"),
    [
        ("", {}, "--oauth-token-url"),
        ("file:///token", {}, "must be an https"),
        (f"https://me:{SECRET}@127.0.0.1/token", {}, "without a user or password"),
        ("https://127.0.0.1/token", {"sasl_oauthbearer_extensions": "auth=x"}, "a list such as"),
        ("https://127.0.0.1/token", {"sasl_login_callback_handler_class": "com.example.Own"}, "can only be"),
        ("https://127.0.0.1/token", {"sasl_mechanism": "PLAIN"}, "but --sasl-mechanism is PLAIN"),
    ],
)
def test_a_mistake_in_the_settings_is_named(url, more, expected):
    with pytest.raises(InputError, match=expected) as caught:
        oidc(url, **more)
    assert SECRET not in str(caught.value)


@pytest.mark.usefixtures("dummy_aws_credentials")
class TestMsk:
    def test_the_region_is_the_brokers_or_else_the_environments(self, monkeypatch):
        assert credential_scope(tokens("AWS_MSK_IAM", {}, MSK_SERVER)) == ("DUMMYKEY", "us-east-2")
        assert credential_scope(tokens("AWS_MSK_IAM", {})) == ("DUMMYKEY", "eu-west-1")
        monkeypatch.delenv("AWS_REGION")
        with pytest.raises(InputError, match="set AWS_REGION"):
            tokens("AWS_MSK_IAM", {})

    def test_a_profile_is_named_as_for_the_java_client(self, tmp_path):
        (tmp_path / "AWS_SHARED_CREDENTIALS_FILE").write_text(
            "[team]\naws_access_key_id=TEAMKEY\naws_secret_access_key=x\n"
        )
        handler = {
            "sasl.login.callback.handler.class": "software.amazon.msk.auth.iam.IAMOAuthBearerLoginCallbackHandler"
        }
        assert (
            credential_scope(
                tokens("OAUTHBEARER", handler | {"sasl.jaas.config": 'M required awsProfileName="team";'})
            )[0]
            == "TEAMKEY"
        )
        with pytest.raises(TokenRefused, match="missing"):
            tokens("AWS_MSK_IAM", {"sasl.aws.profile": "missing"}).token()

    def test_missing_credentials_are_named(self, monkeypatch):
        monkeypatch.delenv("AWS_ACCESS_KEY_ID")
        with pytest.raises(TokenUnavailable, match="found no credentials"):
            tokens("AWS_MSK_IAM", {}).token()

    def test_without_the_signer_the_extra_is_named(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "aws_msk_iam_sasl_signer", None)
        with pytest.raises(InputError, match=r"pip install '.\[msk\]'"):
            tokens("AWS_MSK_IAM", {})

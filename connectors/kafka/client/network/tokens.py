"""Hands bearer tokens to kafka-python."""

from kafka.net.sasl.oauth import AbstractTokenProvider

from connectors.kafka.client.errors import NoToken, TokenDenied
from connectors.kafka.config.login.tokens import TokenCache, TokenRefused, TokenUnavailable


class TokenProvider(AbstractTokenProvider):
    """Turns the lack of a token into a connection error, so that an absent issuer is waited for as a broker is."""

    def __init__(self, tokens: TokenCache) -> None:
        self._tokens = tokens

    def token(self) -> str:
        try:
            return self._tokens.token()
        except TokenRefused as error:
            raise TokenDenied(str(error)) from None
        except TokenUnavailable as error:
            raise NoToken(str(error)) from None

    def extensions(self) -> dict[str, str]:
        return self._tokens.extensions

"""Tokens for Amazon MSK's IAM login, from AWS's own signer."""

import os
import re
import time
from collections.abc import Mapping

from connectors.kafka.config.login.tokens import Token, TokenRefused, TokenUnavailable
from stream_sparsifier.errors import InputError

_REGION_IN_HOST = re.compile(r"\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com")


class MskSigner:
    """Signs with a role, a profile, or else the credentials that the AWS SDK finds by itself."""

    def __init__(self, bootstrap_servers: str, properties: Mapping[str, str]) -> None:
        try:
            from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
        except ImportError:
            raise InputError(
                "the IAM login needs AWS's signer: in the project's folder, run pip install '.[msk]'"
            ) from None
        self._signer = MSKAuthTokenProvider
        self._region = _region(bootstrap_servers, properties)
        self._profile = properties.get("sasl.aws.profile")
        self._role = properties.get("sasl.aws.role.arn")
        self._session_name = properties.get("sasl.aws.role.session.name", "stream-sparsifier")
        if self._role and self._profile:
            raise InputError(
                "the IAM login takes a role or a profile; to assume a role from a profile, set AWS_PROFILE"
            )

    def fetch(self) -> Token:
        from botocore.exceptions import BotoCoreError, ClientError, ProfileNotFound

        try:
            text, expires_at_ms = self._sign()
        except ProfileNotFound as error:
            raise TokenRefused(str(error)) from None
        except (AttributeError, ValueError):  # The signer does not check that it has found credentials.
            raise TokenUnavailable("the AWS SDK found no credentials for the IAM login") from None
        except ClientError as error:
            raise TokenUnavailable(f"AWS gave no credentials: {error.response.get('Error', {}).get('Code')}") from None
        except BotoCoreError as error:  # Its text can hold the output of a credential process.
            raise TokenUnavailable(f"the AWS SDK could not get credentials: {type(error).__name__}") from None
        # The credentials behind it can expire sooner than the token says, and signing again is cheap.
        return Token(text, min(expires_at_ms / 1000 - time.time(), 60.0))

    def _sign(self) -> tuple[str, int]:
        if self._role:
            return self._signer.generate_auth_token_from_role_arn(self._region, self._role, self._session_name)
        if self._profile:
            return self._signer.generate_auth_token_from_profile(self._region, self._profile)
        return self._signer.generate_auth_token(self._region)


def _region(bootstrap_servers: str, properties: Mapping[str, str]) -> str:
    in_host = _REGION_IN_HOST.search(bootstrap_servers.lower())
    region = (
        properties.get("sasl.aws.region")
        or (in_host and in_host[1])
        or os.environ.get("AWS_REGION")
        or os.environ.get("AWS_DEFAULT_REGION")
    )
    if not region:
        raise InputError("the brokers' names do not show the cluster's region: set AWS_REGION for the IAM login")
    return region

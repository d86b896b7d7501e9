"""SASL logins: a password, a token from an OIDC issuer, or a token that is signed for Amazon MSK."""

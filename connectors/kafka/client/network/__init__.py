"""Connections to brokers: how they are opened, and what is done about a broker that hangs or throttles."""

"""The Processing provider: an algorithm for each command."""

from .provider import Provider

__all__ = ["Provider"]

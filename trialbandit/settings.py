"""Settings, which are environment variables with the prefix TRIALBANDIT_."""

import ipaddress
import math
import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from platformdirs import user_cache_path, user_data_path
from pydantic import Field, PositiveFloat, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from trialbandit.cgroups import cpu_quota
from trialbandit.errors import TrialbanditError
from trialbandit.study.request.limits import Limits

_REDIS_URL = re.compile(
    r"rediss?://([^/?#@]*@)?([\w.-]+|\[[\w:]+\])(:(?P<port>\d{1,5}))?(/\d*)?(\?.*)?"
)


class SettingsError(TrialbanditError):
    """A setting that cannot be used."""


def _default_database() -> str:
    return f"sqlite:///{user_data_path('trialbandit', appauthor=False) / 'trialbandit.db'}"


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="TRIALBANDIT_", env_ignore_empty=True)

    database_url: str = Field(default_factory=_default_database, repr=False)
    broker_url: str | None = Field(None, repr=False)
    cache_dir: Path = Field(default_factory=lambda: user_cache_path("trialbandit", appauthor=False))
    lease_seconds: float = Field(15.0, gt=0, le=86_400)
    max_attempts: int = Field(5, ge=1)
    expire_after_days: PositiveFloat | None = None
    api_keys: Annotated[list[tuple[str, SecretStr]], NoDecode] = []
    allow_anonymous: bool = False

    @field_validator("broker_url")
    @classmethod
    def _check_broker(cls, url: str | None) -> str | None:
        """Celery's own complaint about a malformed URL would quote a part of the password."""
        if url is None:
            return None
        parts = _REDIS_URL.fullmatch(url)
        if not parts or int(parts["port"] or 0) > 65_535:
            raise ValueError(
                "write redis://:password@host:6379/0, with the password percent-encoded"
            )
        return url

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, text: Any) -> Any:
        if not isinstance(text, str):
            return text
        entries = [entry.partition(":") for entry in text.split(",") if entry.strip()]
        pairs = [(owner.strip(), key.strip()) for owner, _, key in entries]
        if not pairs or not all(owner and key for owner, key in pairs):
            raise ValueError("write owner:key,owner:key")
        if len({key for _, key in pairs}) < len(pairs):
            raise ValueError("a key is given twice")
        return pairs

    @field_validator(*Limits.model_fields, mode="before")
    @classmethod
    def _read_exponents(cls, text: Any) -> Any:
        return float(text) if isinstance(text, str) and "e" in text.lower() else text


def load_settings() -> Settings:
    """Read the environment. An error names the variable, but not its value: it may be secret."""
    try:
        return Settings()
    except ValidationError as error:
        lines = [
            f"TRIALBANDIT_{str(e['loc'][0]).upper()}: {e['msg'].removeprefix('Value error, ')}"
            for e in error.errors()
        ]
        raise SettingsError("\n".join(lines)) from None


def load_limits() -> Limits:
    """The same, but quick while the variables stay as they are: a small study takes no longer."""
    names = (name for name in os.environ if name.upper().startswith("TRIALBANDIT_"))
    return _limits(tuple((name, os.environ[name]) for name in names))


@lru_cache(maxsize=1)
def _limits(variables: tuple[tuple[str, str], ...]) -> Limits:
    return load_settings()


def is_loopback(host: str) -> bool:
    """Whether a name or an address can only mean this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return f".{host}".lower().rstrip(".").endswith(".localhost")


def usable_cores() -> int:
    """The cores that this process may run on, or fewer under a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


def bundled(folder: str) -> Path:
    """A folder that is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder

"""Settings of a server, from `FOREBAY_*` variables."""

from pathlib import Path

from platformdirs import user_data_path
from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import URL


class Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FOREBAY_", frozen=True, env_ignore_empty=True)

    data_dir: Path = user_data_path("forebay", appauthor=False)
    database_url: str | None = None
    workers: int = Field(2, ge=0, le=64)

    @property
    def url(self) -> str:
        return self.database_url or str(URL.create("sqlite", database=str(self.data_dir.resolve() / "forebay.db")))

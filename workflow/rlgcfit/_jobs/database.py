"""The job that stores a wafer's extraction."""

from pathlib import Path

from rlgcfit._database.connection import Database
from rlgcfit._database.store import Revision, store
from rlgcfit._errors import InputError
from rlgcfit._jobs.publishing import Publisher
from rlgcfit._project import digests
from rlgcfit._project.discovery import read_config
from rlgcfit._project.extracted import Extracted
from rlgcfit._project.tasks import Entry


def database(key: str) -> None:
    entry = Entry.load(key)
    _, config = read_config(Path())  # for the URL, which no work file holds
    if digests.of_bytes(config.public_database.encode()) != entry.database:
        raise InputError("config.yaml: database: changed while the run was under way; run again")
    wafer = Extracted.load(entry.tables)
    revision = Revision(
        entry.wafer, entry.fingerprint, entry.settings, entry.metadata, wafer.inputs
    )
    store(Database(config.database, Path()), revision, wafer.parameter_rows)
    Publisher().sign("database", key)

"""Where things are in a project, relative to its folder."""

from pathlib import Path

CONFIG = Path("config.yaml")
MEASUREMENTS = Path("measurements")
RESULTS = Path("results")
STATE = Path(".rlgcfit")  # all of it can be made again
WORK = STATE / "work"
LOGS = STATE / "logs"
HASHES = STATE / "hashes.json"
PROBLEMS = STATE / "problems.txt"
RUN_LOCK = STATE / "run.lock"
JOBS_LOCK = STATE / "jobs.lock"
SNAKEMAKE_LOG = STATE / "snakemake.log"


def work(kind: str, key: str = "{key}") -> str:
    """A task's description or one of its products. Without a key, the pattern for a rule."""
    return f"{WORK}/{key}.{kind}"


def log_of(rule: str, key: str = "{key}") -> str:
    return f"{LOGS}/{key}.{rule}.log"

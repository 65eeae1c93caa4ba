"""`python -m rlgcfit._jobs RULE KEY [CORES]`, in the project's folder."""

import gc
import importlib
import os
import sys
import traceback

from rlgcfit._errors import InputError
from rlgcfit._project.layout import log_of
from rlgcfit._project.locks import announce_job

# A job imports only its own module, and so only the libraries that it needs.
_MODULES = {
    "ingest": "dies",
    "deembed": "dies",
    "fit": "dies",
    "tables": "tables",
    "compare": "tables",
    "report": "pages",
    "index": "pages",
    "database": "database",
}


def main(rule: str, key: str, *cores: str) -> int:
    announce_job()
    # Nearly all objects here live to the end, so frequent collections find nothing.
    gc.set_threshold(100_000)
    try:
        module = importlib.import_module(f"rlgcfit._jobs.{_MODULES[rule]}")
        getattr(module, rule)(key, *map(int, cores))
    except (InputError, OSError) as error:
        print("error:", *str(error).splitlines(), file=sys.stderr)
        return 2
    except Exception as error:
        traceback.print_exception(error)
        print(f"error: the job {rule} failed; see {log_of(rule, key)}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    status = main(*sys.argv[1:])
    sys.stderr.flush()
    os._exit(status)  # every file is closed; taking the libraries apart would only cost time

"""ingest → deembed → fit → tables → compare → report, then the database and the index.

The package plans the run: it finds the wafers, and describes each job in a task file whose key
is a digest of all that the job depends on. The rules only say what follows from what.
"""

from snakemake.exceptions import WorkflowError

from rlgcfit import InputError
from rlgcfit._project import dag
from rlgcfit._project.dag import JOB
from rlgcfit._project.layout import log_of, work

try:
    TARGETS = dag.targets(config) if workflow.is_main_process else []
except InputError as error:
    raise WorkflowError(str(error)) from None


localrules:
    all,


rule all:
    input:
        TARGETS,


include: "workflow/rules/dies.smk"
include: "workflow/rules/wafers.smk"
include: "workflow/rules/project.smk"


onstart:
    dag.clear_outdated()

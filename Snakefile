# ingest → deembed → fit → tables → compare → report, then the database and the index.
#
# The package plans the run: it finds the wafers, and describes each job in a task file whose key
# is a digest of all that the job depends on. The rules only say what follows from what.

from rlgcfit._project import dag
from rlgcfit._project.dag import JOB
from rlgcfit._project.layout import PROBLEMS, log_of, work


localrules:
    all,


rule all:
    input:
        dag.targets(config) if workflow.is_main_process else [],


include: "workflow/rules/dies.smk"
include: "workflow/rules/wafers.smk"
include: "workflow/rules/project.smk"


onstart:
    dag.clear_outdated()

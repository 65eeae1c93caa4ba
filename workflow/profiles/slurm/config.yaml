# rlgcfit run --slurm, or for plain Snakemake: --profile workflow/profiles/slurm
executor: slurm
jobs: 200
max-threads: 1 # raise it to share each batch among the cores of a node
local-cores: 2 # for the rule database, which stays on the submitting machine
latency-wait: 60
keep-going: true
rerun-incomplete: true
rerun-triggers: mtime
scheduler: greedy

# Megabytes and minutes. A batch holds at most 1,000 dies and 400 MB of sweeps;
# the rules for a whole wafer are sized for 10,000 dies.
set-resources:
  ingest: { mem_mb: 1500, runtime: 15 }
  deembed: { mem_mb: 1500, runtime: 15 }
  fit: { mem_mb: 1500, runtime: 60 }
  tables: { mem_mb: 1500, runtime: 20 }
  compare: { mem_mb: 1000, runtime: 10 }
  report: { mem_mb: 1500, runtime: 20 }
  index: { mem_mb: 1000, runtime: 10 }

# What `rlgcfit run` asks of Snakemake. For plain Snakemake: --profile workflow/profiles/local
keep-going: true
rerun-incomplete: true
rerun-triggers: mtime # the tasks' keys already cover content, settings and code
scheduler: greedy # the default takes minutes over thousands of jobs

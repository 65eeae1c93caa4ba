# One job for each batch of dies. Later steps go first, so that the temporary files stay few.


rule ingest:
    """Read each sweep and dummy, whatever its format."""
    input:
        ancient(work("task")),
    output:
        temp(work("sweeps")),
    log:
        log_of("ingest"),
    threads: dag.cores
    shell:
        "{JOB} ingest {wildcards.key} {threads} 2> {log}"


rule deembed:
    """Check the contacts and the dummies, and remove the pads."""
    input:
        work("sweeps"),
    output:
        temp(work("devices")),
    log:
        log_of("deembed"),
    priority: 1
    threads: dag.cores
    shell:
        "{JOB} deembed {wildcards.key} {threads} 2> {log}"


rule fit:
    """Fit the model with lmfit, judge the fit, and work out its uncertainty."""
    input:
        work("devices"),
    output:
        work("fits"),
    log:
        log_of("fit"),
    priority: 2
    threads: dag.cores
    shell:
        "{JOB} fit {wildcards.key} {threads} 2> {log}"

# One job for the whole project.


localrules:
    refuse,


rule index:
    """Write results/index.html and results/wafers.csv."""
    input:
        dag.comparisons,
    output:
        work("index"),
    log:
        log_of("index"),
    shell:
        "{JOB} index {wildcards.key} 2> {log}"


rule refuse:
    """Fail for the wafers that could not be run, but only once all the others are done."""
    input:
        dag.everything_else,
    output:
        work("refused"),
    log:
        log_of("refuse"),
    shell:
        "tee {log} < {PROBLEMS} >&2; exit 2"

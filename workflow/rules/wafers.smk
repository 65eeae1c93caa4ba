# One job for each wafer. Each writes to results/<wafer>/, and its output is the receipt for that.


localrules:
    database,


rule tables:
    """Write parameters.csv, propagation.csv and the other tables of dies."""
    input:
        dag.fits,
    output:
        work("tables"),
    log:
        log_of("tables"),
    priority: 3
    shell:
        "{JOB} tables {wildcards.key} 2> {log}"


rule compare:
    """Write comparison.csv: the wafer's medians against the reference."""
    input:
        dag.tables_of_review,
    output:
        work("compare"),
    log:
        log_of("compare"),
    priority: 4
    shell:
        "{JOB} compare {wildcards.key} 2> {log}"


rule report:
    """Write report.html, its figures and its provenance."""
    input:
        work("compare"),
    output:
        work("report"),
        report(work("html"), category="Wafers", labels=dag.label),
    log:
        log_of("report"),
    priority: 5
    shell:
        "{JOB} report {wildcards.key} 2> {log}"


rule database:
    """Store the extraction. The database is no output, or Snakemake would delete it first."""
    input:
        dag.tables_of_entry,
    output:
        work("database"),
    log:
        log_of("database"),
    priority: 3
    shell:
        "{JOB} database {wildcards.key} 2> {log}"

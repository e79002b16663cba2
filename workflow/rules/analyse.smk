rule collect:
    """Measure the errors and write results.zarr."""
    input:
        f"{outline.folder}/plan.json",
        outline.manifests,
    output:
        report(f"{outline.folder}/errors.csv", caption="../report/errors.rst", category="Data"),
        f"{outline.folder}/run.json",
    log:
        f"{outline.folder}/logs/collect.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        python=outline.python,
    shell:
        "exec {params.python:q} -P -m nlsw.pipeline collect {log:q}"


rule fit:
    """Fit the orders, give the verdicts and write the tables."""
    input:
        rules.collect.output,
    output:
        report(f"{outline.folder}/verdict.json", caption="../report/verdict.rst", category="Verdict"),
        report(
            directory(f"{outline.folder}/tables"),
            patterns=["{table}.md", "{table}.tex"],
            caption="../report/tables.rst",
            category="Tables",
        ),
    log:
        f"{outline.folder}/logs/fit.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        python=outline.python,
    shell:
        "exec {params.python:q} -P -m nlsw.pipeline fit {log:q}"


rule figures:
    """Draw the figures."""
    input:
        rules.fit.output,
    output:
        report(
            directory(f"{outline.folder}/figures"),
            patterns=["{figure}.png"],
            caption="../report/figures.rst",
            category="Figures",
        ),
    log:
        f"{outline.folder}/logs/figures.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: outline.local_cores
    params:
        python=outline.python,
    shell:
        "exec {params.python:q} -P -m nlsw.pipeline figures {log:q} {threads}"


rule report:
    """Write report.html, and move the results to their folder."""
    input:
        rules.figures.output,
    output:
        report(f"{outline.folder}/report.html", caption="../report/report.rst", category="Verdict"),
        outline.receipt,
    log:
        f"{outline.folder}/logs/report.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        python=outline.python,
    shell:
        "exec {params.python:q} -P -m nlsw.pipeline report {log:q}"

rule plan:
    """Freeze the study and share out the missing cases."""
    output:
        f"{bridge.folder}/plan.json",
    log:
        f"{bridge.folder}/logs/plan.log",
    localrule: True
    conda:
        bridge.conda
    params:
        request=bridge.plan_request,
        python=bridge.python,
    shell:
        "exec {params.python:q} -P -m nlsw.runs plan {log:q} {params.request:q}"


rule solve:
    """Hand one shard's cases to dask workers. They go to the store; the output is a manifest."""
    input:
        f"{bridge.runs}/{{run}}/plan.json",
        bridge.manifests,
    output:
        f"{bridge.runs}/{{run}}/solved-{{shard}}.json",
    log:
        f"{bridge.runs}/{{run}}/logs/solve-{{shard}}.log",
    conda:
        bridge.conda
    threads: bridge.cores
    resources:
        mem_mb=bridge.megabytes,
        runtime=bridge.minutes,
        **bridge.placement,
    params:
        python=bridge.python,
    shell:
        "exec {params.python:q} -P -m nlsw.runs solve {log:q} {wildcards.shard} {threads}"


# On SLURM its retries are set once the work is known.
bridge.snakemake.solve_rule = rules.solve

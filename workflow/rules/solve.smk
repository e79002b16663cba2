rule plan:
    """Freeze the study and share out the missing cases."""
    output:
        f"{outline.folder}/plan.json",
    log:
        f"{outline.folder}/logs/plan.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        request=outline.plan_request,
        python=outline.python,
    shell:
        "exec {params.python:q} -P -m nlsw.pipeline plan {log:q} {params.request:q}"


rule solve:
    """Hand one shard's cases to dask workers. They go to the store; the output is a manifest."""
    input:
        f"{outline.runs}/{{run}}/plan.json",
        outline.manifests,
    output:
        f"{outline.runs}/{{run}}/solved-{{shard}}.json",
    log:
        f"{outline.runs}/{{run}}/logs/solve-{{shard}}.log",
    conda:
        "../../envs/environment.yaml"
    threads: outline.cores
    resources:
        mem_mb=outline.megabytes,
        runtime=outline.minutes,
        **outline.placement,
    params:
        python=outline.python,
    shell:
        "exec {params.python:q} -P -m nlsw.pipeline solve {log:q} {wildcards.shard} {threads}"


# On SLURM its retries are set once the work is known.
outline.solve_rule = rules.solve.rule

JOB = "{dataset}", "{method}", "{seed}"


rule tune:
    input:
        prepared,
        inputs_of(tune_step),
    output:
        work.search(*JOB),
    log:
        f"{LOGS}/{{dataset}}/{{method}}.seed{{seed}}.tune.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(tune_step),
    threads: job_threads
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=cluster_memory,
        runtime=cluster_minutes,
        slurm_extra=whole_node,
    shell:
        "{params.bench} tune {params.spec:q} {output:q} --log {log:q}"


rule fit:
    input:
        prepared,
        inputs_of(fit_step),
    output:
        record=work.fit(*JOB),
        arrays=work.fit(*JOB).replace(".json", ".npz"),
    log:
        f"{LOGS}/{{dataset}}/{{method}}.seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(fit_step),
    threads: job_threads
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=cluster_memory,
        runtime=cluster_minutes,
        slurm_extra=whole_node,
    shell:
        "{params.bench} fit {params.spec:q} {output.record:q} --log {log:q}"


rule score:
    input:
        prepared,
        inputs_of(score_step),
        rules.fit.output.arrays,
    output:
        record=work.record(*JOB),
        by_user=by_user_file(work.record(*JOB)),
    log:
        f"{LOGS}/{{dataset}}/{{method}}.seed{{seed}}.score.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(score_step),
    threads: 1
    priority: FIRST
    resources:
        mem_mb=lambda w, attempt: plan.cluster_memory_mb(w.dataset, None, attempt),
        runtime=lambda w, attempt: plan.cluster_minutes(w.dataset, None, attempt),
    shell:
        "{params.bench} score {params.spec:q} {output.record:q} --log {log:q}"


rule diagnostic:
    input:
        prepared,
        inputs_of(diagnostic_step),
    output:
        work.diagnostic("{dataset}", "{diagnostic}"),
    log:
        f"{LOGS}/{{dataset}}/{{diagnostic}}.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(diagnostic_step),
    threads: job_threads
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=cluster_memory,
        runtime=cluster_minutes,
        slurm_extra=whole_node,
    shell:
        "{params.bench} fit {params.spec:q} {output:q} --log {log:q}"

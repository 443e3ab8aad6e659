JOB = "{dataset}", "{method}", "{seed}"


rule tune:
    input:
        prepared,
        inputs_of(steps.tune),
    output:
        work.search(*JOB),
    log:
        f"{LOGS}/{{dataset}}/{{method}}.seed{{seed}}.tune.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(steps.tune),
    threads: job_threads
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=lambda w: plan.cluster_memory_mb(w.dataset),
        runtime=lambda w: plan.cluster_minutes(w.dataset),
    shell:
        "{params.bench} tune {params.spec:q} {output:q} > {log:q}"


rule fit:
    input:
        prepared,
        inputs_of(steps.fit),
    output:
        record=work.fit(*JOB),
        arrays=work.fit(*JOB).replace(".json", ".npz"),
    log:
        f"{LOGS}/{{dataset}}/{{method}}.seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(steps.fit),
    threads: job_threads
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=lambda w: plan.cluster_memory_mb(w.dataset),
        runtime=lambda w: plan.cluster_minutes(w.dataset),
    shell:
        "{params.bench} fit {params.spec:q} {output.record:q} > {log:q}"


rule score:
    input:
        prepared,
        inputs_of(steps.score),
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
        spec=spec_of(steps.score),
    threads: 1
    priority: FIRST
    resources:
        mem_mb=4000,
        runtime=10,
    shell:
        "{params.bench} score {params.spec:q} {output.record:q} > {log:q}"


rule diagnostic:
    input:
        prepared,
    output:
        work.diagnostic("{dataset}", "{diagnostic}"),
    log:
        f"{LOGS}/{{dataset}}/{{diagnostic}}.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=lambda w: steps.diagnostic(study, w.dataset, w.diagnostic).spec,
    threads: job_threads
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=lambda w: plan.cluster_memory_mb(w.dataset),
        runtime=lambda w: plan.cluster_minutes(w.dataset),
    shell:
        "{params.bench} fit {params.spec:q} {output:q} > {log:q}"

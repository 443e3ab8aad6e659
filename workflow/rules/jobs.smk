JOB = "{dataset}", "{method}", "{seed}"


rule tune:
    input:
        prepared,
        inputs_of(specs.tune),
    output:
        study.step_file("searches", *JOB),
    log:
        f"{WORK}/logs/{{dataset}}/{{method}}.seed{{seed}}.tune.log",
    conda:
        environment
    params:
        bench=BENCH,
        spec=spec_of(specs.tune),
    threads: job_threads
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=lambda w: study.memory_mb(w.dataset),
        runtime=lambda w: study.minutes(w.dataset),
    shell:
        "{params.bench} tune {params.spec:q} {output:q} > {log:q}"


rule fit:
    input:
        prepared,
        inputs_of(specs.fit),
    output:
        record=study.step_file("fits", *JOB),
        arrays=study.step_file("fits", *JOB).replace(".json", ".npz"),
    log:
        f"{WORK}/logs/{{dataset}}/{{method}}.seed{{seed}}.log",
    conda:
        environment
    params:
        bench=BENCH,
        spec=spec_of(specs.fit),
    threads: job_threads
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=lambda w: study.memory_mb(w.dataset),
        runtime=lambda w: study.minutes(w.dataset),
    shell:
        "{params.bench} fit {params.spec:q} {output.record:q} > {log:q}"


rule score:
    input:
        prepared,
        inputs_of(specs.score),
        rules.fit.output.arrays,
    output:
        record=study.record(*JOB),
        by_user=by_user_file(study.record(*JOB)),
    log:
        f"{WORK}/logs/{{dataset}}/{{method}}.seed{{seed}}.score.log",
    conda:
        environment
    params:
        bench=BENCH,
        spec=spec_of(specs.score),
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
        study.data_record("{dataset}", "{diagnostic}"),
    log:
        f"{WORK}/logs/{{dataset}}/{{diagnostic}}.log",
    conda:
        environment
    params:
        bench=BENCH,
        spec=lambda w: json.dumps(specs.diagnostic(study, w.dataset, w.diagnostic)),
    threads: job_threads
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=lambda w: study.memory_mb(w.dataset),
        runtime=lambda w: study.minutes(w.dataset),
    shell:
        "{params.bench} fit {params.spec:q} {output:q} > {log:q}"

rule fetch:
    input:
        inputs_of(fetch_step),
    output:
        work.source("{dataset}"),
    log:
        f"{LOGS}/{{dataset}}/fetch.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(fetch_step),
    priority: job_priority
    localrule: True  # compute nodes often have no network
    shell:
        "{params.bench} fetch {params.spec:q} {output:q} --log {log:q}"


checkpoint prepare:
    input:
        inputs_of(prepare_step),
    output:
        ratings=work.ratings("{dataset}"),
        record=work.data_record("{dataset}"),
    log:
        f"{LOGS}/{{dataset}}/prepare.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(prepare_step),
    threads: 1
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=cluster_memory,
        runtime=cluster_minutes,
    shell:
        "{params.bench} prepare {params.spec:q} {output.record:q} --log {log:q}"


rule split:
    input:
        prepared,
        inputs_of(split_step),
    output:
        work.split("{dataset}", "{protocol}", "{seed}"),
    log:
        f"{LOGS}/{{dataset}}/{{protocol}}.seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(split_step),
    threads: 1
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=cluster_memory,
        runtime=cluster_minutes,
    shell:
        "{params.bench} split {params.spec:q} {output:q} --log {log:q}"

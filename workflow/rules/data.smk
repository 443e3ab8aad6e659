rule fetch:
    output:
        f"{WORK}/data/{{dataset}}/source.json",
    log:
        f"{WORK}/logs/{{dataset}}/fetch.log",
    params:
        spec=lambda w: sources[w.dataset],
    localrule: True  # compute nodes often have no network
    shell:
        "{BENCH} source {params.spec:q} {output:q} > {log:q}"


checkpoint prepare:
    input:
        source=rules.fetch.output[0],
    output:
        ratings=f"{WORK}/data/{{dataset}}/ratings.npz",
        record=study.data_record("{dataset}"),
    log:
        f"{WORK}/logs/{{dataset}}/prepare.log",
    params:
        code=lambda w: specs.prepare_code(study, w.dataset),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=20,
    shell:
        "{BENCH} prepare {input.source:q} {output.ratings:q} {output.record:q} > {log:q}"


rule split:
    input:
        prepared,
    output:
        study.split_file("{dataset}", "{protocol}", "{seed}"),
    log:
        f"{WORK}/logs/{{dataset}}/{{protocol}}.seed{{seed}}.log",
    params:
        spec=lambda w: json.dumps(specs.split(study, w.dataset, w.protocol)),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=10,
    shell:
        "{BENCH} split {input[0]:q} {wildcards.seed} {output:q} {params.spec:q} > {log:q}"

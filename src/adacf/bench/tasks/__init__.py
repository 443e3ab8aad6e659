"""A task is one package: the `job` that runs a method, its `score`, and its `methods`."""

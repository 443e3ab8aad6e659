"""From a config to its jobs: which there are, what each step is told, and where its files go."""

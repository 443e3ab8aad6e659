"""The room below the solvers and the models: the way into the C++ core, and threads."""

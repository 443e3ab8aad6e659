"""The paper: its printed values, its claims by id, and its Tables 2 and 3 beside ours."""

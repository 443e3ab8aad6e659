"""The reader. Every source goes one way:

1. `load` makes a table of Arrow columns from a file, a folder, a stream or a frame.
2. `layouts` reshapes it to one pair a row, and `roles` finds the columns of the user and so on.
3. `parse` turns their cells into ids, numbers and times, through the view in `column`.
4. `merge` deals with repeated pairs, and gives `Ratings`.

Catalogues, histories and matrices share the first step, and the view of a column.
"""

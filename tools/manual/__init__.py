"""The parts of the manual that are generated: figures from the records, and the reference."""

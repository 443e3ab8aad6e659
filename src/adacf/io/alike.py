"""Reading a later file as the first was read, so that a model's updates mean what its data did."""

import json
from dataclasses import replace
from typing import Any

from adacf.io.layouts.base import Reshaped
from adacf.io.layouts.detect import names_pairs
from adacf.io.load.nested import nested_text
from adacf.io.load.table import Table
from adacf.io.options import Options
from adacf.io.parse import ParsedRows

ROLES = ("user", "item", "rating", "time", "event")
OF_ANY_FILE = ("missing", "skip_anonymous", "decimal")


def reading_of(parsed: ParsedRows, source: Reshaped, options: Options) -> dict[str, Any]:
    """What was said or found, as JSON holds it. A separator or a container is each file's own."""
    said = (*ROLES, *OF_ANY_FILE, "encoding", "layout", "header", "weights")
    reading = {name: getattr(options, name) for name in said}
    reading |= {
        role: name for role, name in source.names.items() if role in ("user", "item", "event")
    }
    reading |= {"day_first": parsed.time_parser.day_first, "time_unit": parsed.time_parser.unit}
    reading |= {"missing": options.markers or options.missing}
    if (weights := options.type_weights) is not None:
        reading["weights"] = weights if options.weighs else list(weights)
    return json.loads(nested_text({name: v for name, v in reading.items() if v is not None}))


def for_any_file(options: Options) -> Options:
    return _filled(options, {name: options.earlier.get(name) for name in OF_ANY_FILE})


def for_table(options: Options, table: Table) -> Options:
    """With the earlier choices of columns, as far as this table has those columns."""
    earlier = options.earlier
    if not earlier:
        return options
    cells = {cell.casefold() for row in table.sample[: 1 if table.named else 30] for cell in row}
    user = str(earlier.get("user", 1)).casefold()
    is_named = (user in cells and not user.isdecimal()) or names_pairs(table, options)

    def is_here(choice: Any) -> bool:
        if choice is False:
            return True
        return not is_named if str(choice).isdecimal() else str(choice).casefold() in cells

    chosen = {role: earlier[role] for role in ROLES if role in earlier and is_here(earlier[role])}
    if chosen.get("event") or not is_named:
        chosen["weights"] = earlier.get("weights")
    if not is_named:
        chosen |= {name: earlier.get(name) for name in ("layout", "header")}
    return _filled(options, chosen)


def _filled(options: Options, values: dict[str, Any]) -> Options:
    """What the caller says now goes first."""
    return replace(options, **{k: v for k, v in values.items() if getattr(options, k) is None})

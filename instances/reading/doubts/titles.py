"""Checks on an unused column's title. Each returns a `Doubt` if the column may matter, or None."""

from collections.abc import Sequence

from instances.core.fields import Field
from instances.reading.doubts import vocabulary as words
from instances.reading.doubts.context import Context, Doubt
from instances.reading.doubts.unused import UnusedColumn


def typo(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn if the title looks like a misspelling of an optional column that the table lacks."""
    ours = context.typos.get(unused.column.name)
    if ours is None or (
        unused.title_has(words.DESCRIPTION, words.PRICE) and not unused.title_has(words.COST)
    ):
        return None
    return Doubt(f"so there is no {ours}; did you mean '{ours}'?", ours=ours)


def cost(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn of an unused cost or price column, but only in a table that has or could have costs."""
    if not (unused.numeric and unused.title_has(words.COST, words.PRICE)):
        return None
    costs = [field for field in context.fields if field.name.endswith(("cost", "rent"))]
    if lacking := [field.name for field in costs if field in context.absent]:
        ours = lacking[-1] if unused.title_has(words.FIXED_COST) else lacking[0]
        return Doubt(f"though it could be the {ours}", ours=ours)
    if unused.title_has(words.COST) and (costs or context.table.name in ("sites", "supply")):
        return Doubt("though it looks like a cost, which the plan does not count")
    return None


def capacity(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn of an unused numeric column in the trucks or vehicles table that may be a capacity."""
    if context.table.name == "vehicles" and unused.numeric and unused.title_has(words.MEASURE):
        return Doubt("though it could be a capacity")
    if context.table.name != "trucks" or not unused.numeric:
        return None
    other = (words.DESCRIPTION, words.PRICE, words.IDENTIFIER, words.COLUMN_KEYWORDS["count"])
    if unused.title_has(words.MEASURE, words.CAPACITY) or not (
        unused.title_has(*other) or unused.is_flag
    ):
        why = "as the items have no such size, so it is a capacity that limits nothing"
        return Doubt(why, ours="SIZE")
    return None


def is_harmless(unused: UnusedColumn, context: Context) -> bool:
    """Whether the title suggests a price, measure or description, which do not affect the plan.

    A title that also suggests a constraint, such as `Max weight`, is not harmless.
    """
    if unused.title_has(words.PRICE, words.COST):
        return unused.numeric or not unused.title_has(words.LOT)
    if not unused.title_has(words.DESCRIPTION, words.MEASURE):
        return False
    limit = unused.title_has(words.CAPACITY, words.MINIMUM, words.FACTOR)
    amount = unused.title_has(words.RESERVED_OR_SHIPPED) and unused.title_has(words.QUANTITY)
    size = unused.title_has(words.PACKING) and words.words_of(unused.title).endswith("size")
    rule = unused.title_has(words.EXPIRY, words.PRIORITY) or _is_loading_rule(unused, context)
    return not (rule or (unused.numeric and (limit or amount or size)))


def other_amount(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn of a numeric column that may adjust the quantity: a unit conversion factor, or an amount
    that is incoming, still open, reserved or delivered."""
    if not (context.amount and unused.numeric) or unused.title_has(
        words.IDENTIFIER, words.DURATION
    ):
        return None
    if unused.title_has(words.FACTOR):
        factor = Doubt(
            "though it looks like a factor between units", context.step("times", unused.title)
        )
        return absent_column(unused, context) or factor
    if unused.title_has(words.ARRIVING):
        return Doubt("though it looks like an amount that is still to arrive")
    if unused.title_has(words.OPEN):
        beside = context.title_of(context.amount)
        return Doubt(
            f"though it looks like the part of '{beside}' that is left", ours=context.amount
        )
    if unused.title_has(words.RESERVED_OR_SHIPPED):
        why = "though it looks like an amount reserved or delivered"
        return Doubt(why, context.step("minus", unused.title))
    return None


def expiry(unused: UnusedColumn, context: Context) -> Doubt | None:
    if not unused.title_has(words.EXPIRY):
        return None
    shelf_life = [field for field in context.absent if field.name == "min_shelf_life"]
    expired = Doubt("though it looks like an expiry, and expired goods count")
    return _matching_field(unused, context, shelf_life) or expired


def done(unused: UnusedColumn, _: Context) -> Doubt | None:
    """Warn of a date or yes/no column such as `Shipped on`, which may mark rows as completed."""
    if unused.title_has(words.DONE) and (unused.is_flag or unused.kind == "date"):
        return Doubt("though it looks like a status", unused.filter())
    return None


def absent_column(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn if the title contains a keyword for an optional column that the table lacks."""
    return _matching_field(unused, context, context.absent)


def other_rule(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn if the title suggests a unit of measure, a warehouse or an unmodelled constraint."""
    if unused.title_has(words.UNIT) and unused.kind == "text" and max(map(len, unused.values)) < 13:
        return context.unit_doubt(unused)
    place = unused.title_has(words.PLACE) and not unused.title_has(words.QUANTITY)
    if place and not context.is_by_place:
        return Doubt(
            "though it looks like a warehouse, and all places count as one", unused.filter()
        )
    undated_stock = context.holds_stock and "expires" not in context.part.own
    looks = {
        "a batch": unused.title_has(words.LOT) and undated_stock,
        "a priority": unused.title_has(words.PRIORITY),
        "a capacity": unused.title_has(words.CAPACITY) and unused.numeric,
        "a minimum": unused.title_has(words.MINIMUM) and unused.numeric,
        "a rule for loading": _is_loading_rule(unused, context),
    }
    what = next((what for what, applies in looks.items() if applies), None)
    return Doubt(f"though it looks like {what}, which the plan does not keep to") if what else None


def alternative_column(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn of a column that could be read in place of a quantity, date or yes/no column.

    Text fields are skipped: a second name column is usually just a description.
    """
    fields = [field for field in context.fields if field.kind != "text" and field.name != "week"]
    return _matching_field(unused, context, fields)


def _matching_field(
    unused: UnusedColumn, context: Context, fields: Sequence[Field]
) -> Doubt | None:
    label = unused.title_has(words.IDENTIFIER) and not unused.title_has(words.QUANTITY)
    for field in (field for field in fields if field.name in words.COLUMN_KEYWORDS):
        if (
            unused.title_has(words.COLUMN_KEYWORDS[field.name])
            and unused.fits(field)
            and not (field.numeric and label)
        ):
            beside = field.name in context.part.own
            how = f", in place of '{context.title_of(field.name)}'" if beside else ""
            return Doubt(f"though it could be '{field.name}'{how}", ours=field.name)
    return None


def _is_loading_rule(unused: UnusedColumn, context: Context) -> bool:
    loaded = context.table.name in ("items", "trucks")
    return loaded and unused.title_has(words.LOADING) and not unused.title_has(words.CATALOGUE)

"""Doubts that a column's title raises, where its cells do not speak against them."""

from collections.abc import Sequence

from instances.doubts import vocabulary as words
from instances.doubts.context import Context, Doubt
from instances.doubts.spare import Spare
from instances.fields import Field


def slip(spare: Spare, table: Context) -> Doubt | None:
    ours = table.slips.get(spare.column.name)
    if ours is None or (spare.has(words.DESCRIPTION, words.PRICE) and not spare.has(words.COST)):
        return None
    return Doubt(f"so there is no {ours}; did you mean '{ours}'?", ours=ours)


def cost(spare: Spare, table: Context) -> Doubt | None:
    """Money matters only in a table that has costs, or could have."""
    if not (spare.numeric and spare.has(words.COST, words.PRICE)):
        return None
    costs = [field for field in table.fields if field.name.endswith(("cost", "rent"))]
    if lacking := [field.name for field in costs if field in table.absent]:
        ours = lacking[-1] if spare.has(words.FIXED_COST) else lacking[0]
        return Doubt(f"though it could be the {ours}", ours=ours)
    if spare.has(words.COST) and (costs or table.table.name in ("sites", "supply")):
        return Doubt("though it looks like a cost, which the plan does not count")
    return None


def capacity(spare: Spare, table: Context) -> Doubt | None:
    """Almost any number that a truck has could limit its load."""
    if table.table.name == "vehicles" and spare.numeric and spare.has(words.MEASURE):
        return Doubt("though it could be a capacity")
    if table.table.name != "trucks" or not spare.numeric:
        return None
    other = (words.DESCRIPTION, words.PRICE, words.IDENTIFIER, words.RIVALS["count"])
    if spare.has(words.MEASURE, words.CAPACITY) or not (spare.has(*other) or spare.is_flag):
        why = "as the items have no such size, so it is a capacity that limits nothing"
        return Doubt(why, ours="SIZE")
    return None


def is_harmless(spare: Spare, table: Context) -> bool:
    """A price, a measure or a description, but not a title such as `Max weight` or `Lot text`."""
    if spare.has(words.PRICE, words.COST):
        return spare.numeric or not spare.has(words.LOT)
    if not spare.has(words.DESCRIPTION, words.MEASURE):
        return False
    limit = spare.has(words.CAPACITY, words.MINIMUM, words.FACTOR)
    amount = spare.has(words.GONE) and spare.has(words.RIVALS["quantity"])
    size = spare.has(words.PACKING) and words.words_of(spare.title).endswith("size")
    rule = spare.has(words.EXPIRY, words.PRIORITY) or _is_loading_rule(spare, table)
    return not (rule or (spare.numeric and (limit or amount or size)))


def other_amount(spare: Spare, table: Context) -> Doubt | None:
    if not (table.amount and spare.numeric) or spare.has(words.IDENTIFIER, words.DURATION):
        return None
    if spare.has(words.FACTOR):
        factor = Doubt(
            "though it looks like a factor between units", table.step("times", spare.title)
        )
        return absent_column(spare, table) or factor
    if spare.has(words.ARRIVING):
        return Doubt("though it looks like an amount that is still to arrive")
    if spare.has(words.OPEN):
        beside = table.title_of(table.amount)
        return Doubt(f"though it looks like the part of '{beside}' that is left", ours=table.amount)
    if spare.has(words.GONE):
        why = "though it looks like an amount reserved or delivered"
        return Doubt(why, table.step("minus", spare.title))
    return None


def expiry(spare: Spare, _: Context) -> Doubt | None:
    found = spare.has(words.EXPIRY)
    return Doubt("though it looks like an expiry, and expired goods count") if found else None


def done(spare: Spare, _: Context) -> Doubt | None:
    """Such as `Shipped on`, which is empty for the rows that are still open."""
    if spare.has(words.DONE) and (spare.is_flag or spare.kind == "date"):
        return Doubt("though it looks like a status", spare.filter())
    return None


def absent_column(spare: Spare, table: Context) -> Doubt | None:
    return _rival_among(spare, table, table.absent)


def other_rule(spare: Spare, table: Context) -> Doubt | None:
    if spare.has(words.UNIT) and spare.kind == "text" and max(map(len, spare.values)) < 13:
        return table.unit_doubt(spare)
    if spare.has(words.PLACE) and not table.is_by_place and not spare.has(words.RIVALS["quantity"]):
        return Doubt(
            "though it looks like a warehouse, and all places count as one", spare.filter()
        )
    looks = {
        "a batch": spare.has(words.LOT) and table.holds_stock,
        "a priority": spare.has(words.PRIORITY),
        "a capacity": spare.has(words.CAPACITY) and spare.numeric,
        "a minimum": spare.has(words.MINIMUM) and spare.numeric,
        "a rule for loading": _is_loading_rule(spare, table),
    }
    what = next((what for what, so in looks.items() if so), None)
    return Doubt(f"though it looks like {what}, which the plan does not keep to") if what else None


def rival(spare: Spare, table: Context) -> Doubt | None:
    """A second name for a thing only describes it, so the rivals are amounts and dates."""
    fields = [field for field in table.fields if field.kind != "text" and field.name != "week"]
    return _rival_among(spare, table, fields)


def _rival_among(spare: Spare, table: Context, fields: Sequence[Field]) -> Doubt | None:
    label = spare.has(words.IDENTIFIER) and not spare.has(words.RIVALS["quantity"])
    for field in (field for field in fields if field.name in words.RIVALS):
        if (
            spare.has(words.RIVALS[field.name])
            and spare.fits(field)
            and not (field.numeric and label)
        ):
            beside = field.name in table.part.own
            how = f", in place of '{table.title_of(field.name)}'" if beside else ""
            return Doubt(f"though it could be '{field.name}'{how}", ours=field.name)
    return None


def _is_loading_rule(spare: Spare, table: Context) -> bool:
    loaded = table.table.name in ("items", "trucks")
    return loaded and spare.has(words.LOADING) and not spare.has(words.CATALOGUE)

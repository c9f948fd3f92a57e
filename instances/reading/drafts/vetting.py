"""Tests a guess against the rest of the export, for what would make it solve and be wrong.

Each test either mends the guess, with a filter or a step, or leaves a question for the user.
"""

import datetime
import operator
from collections.abc import Mapping, Sequence

from instances.core.errors import listed
from instances.core.fields import YES_OR_NO
from instances.reading.drafts import clues
from instances.reading.drafts.guessing import Guess
from instances.reading.drafts.joining import likeness
from instances.reading.drafts.profiles import BY_WORD, SAMPLE, Found, Profile
from instances.reading.drafts.statuses import add_filters, is_of_shipping, live_rows, may_be_status
from instances.reading.drafts.units import match_counts, match_sizes
from instances.reading.extracts import inline


def vet(guesses: Mapping[str, Guess], export: Sequence[Found], today: datetime.date) -> None:
    """Add filters, steps and questions to the guesses."""
    if "orders" in guesses and "stock" in guesses:
        _match_warehouses(guesses["orders"], guesses["stock"])
    if "needs" in guesses:
        _pair_reorder_levels(guesses["needs"])
    match_sizes(guesses)
    for guess in guesses.values():
        _net_amount(guess)
        _translate_flags(guess)
        add_filters(guess)
    match_counts(guesses)
    used = {c.column for guess in guesses.values() for c in guess.columns.values()}
    for guess in guesses.values():
        rows = live_rows(guess)
        if not rows and (guess.drop or guess.keep):
            guess.questions["the filters leave no row"] = ""
        for column in guess.described if not guess.matrix else ():
            if column.column not in used:
                _question(guess, column, rows)
    if "orders" in guesses and "stock" in guesses:
        _match_dates(guesses["orders"], guesses["stock"], today)
    _question_unread(guesses, export)


def _pair_reorder_levels(needs: Guess) -> None:
    """A reorder point is of no use without a level to order up to, nor that without it."""
    found = [name for name in ("reorder_point", "order_up_to") if name in needs.columns]
    if len(found) == 1:
        del needs.columns[found[0]], needs.strengths[found[0]]


def _match_warehouses(orders: Guess, stock: Guess) -> None:
    """An order names a warehouse only if its values are among the stock's."""
    words = clues.COLUMNS["warehouse"].ranks[0]
    asked, held = (
        [c for n, c in guess.columns.items() if n == "warehouse"]
        + [c for c in guess.described if c.may_be_key and not c.has(clues.STATUS)]
        for guess in (orders, stock)
    )
    pairs = [
        (like, own, theirs)
        for own in asked
        for theirs in held
        if (own.has(words) or theirs.has(words) or _splits(stock, theirs))
        and (like := likeness(own, theirs))
    ]
    for guess in (orders, stock):
        guess.rivals.pop("warehouse", None)
    if pairs:
        _, own, theirs = max(pairs, key=lambda pair: (len(pair[2].values) > 1, pair[0]))
        orders.take("warehouse", own, 1)
        stock.take("warehouse", theirs, 1)
    elif column := orders.columns.pop("warehouse", None):
        del orders.strengths["warehouse"]
        if "warehouse" in stock.columns and len(stock.columns["warehouse"].values) > 1:
            orders.give_up("warehouse", [column])


def _splits(stock: Guess, column: Profile) -> bool:
    """Whether the column is what tells apart the rows of one product, as a warehouse does."""
    goods = stock.columns.get("product")
    if (
        not goods
        or goods.is_unique
        or column.is_unique
        or column.has(clues.COLUMNS["lot"].ranks[0])
    ):
        return False
    return len(set(zip(goods.texts, column.texts))) == len(goods.texts)


def _translate_flags(guess: Guess) -> None:
    """Rename the values of a flag that says the opposite of ours, or says it in other words."""
    for ours in guess.table.columns:
        column = guess.columns.get(ours.name)
        if not (column and column.is_flag and (ours.kind == "yes/no" or ours.name == "upright")):
            continue
        opposite = ours.name in clues.OPPOSITES and column.has(clues.OPPOSITES[ours.name])
        opposite = opposite and not (ours.name == "ship_complete" and column.has(clues.NEGATION))
        meanings = {value: clues.FLAGS[value.casefold()] != opposite for value in column.values}
        if opposite or any(value.casefold() not in YES_OR_NO for value in meanings):
            guess.rename[ours.name] = {v: "yes" if yes else "no" for v, yes in meanings.items()}
        # Where the only mark means our default, an empty cell must mean the other answer.
        if set(meanings.values()) == {bool(ours.default)} and None in column.texts:
            guess.questions[f"what an empty cell in '{column.title}' means"] = ""


def _net_amount(guess: Guess) -> None:
    """Take what is shipped or cancelled off an order, and what is reserved off the stock."""
    name = next(iter(guess.table.adds), "")
    rivals = sorted(guess.rivals.get(name, ()), key=lambda column: -sum(column.numbers))
    if guess.table.name == "orders" and len(rivals) == 2 and _is_shipped(rivals[1], rivals[0]):
        guess.take(name, rivals[0], 1)
    if (
        guess.table.name not in ("orders", "stock", "products", "needs")
        or name not in guess.columns
    ):
        return
    amount, ordering = guess.columns[name], guess.table.name == "orders"
    kinds = [clues.DONE, clues.CANCELLED] if ordering else [clues.RESERVED, clues.UNUSABLE]
    if amount.has(clues.OPEN if ordering else clues.FREE):
        return
    own = [c for c in guess.unused if c.found is amount.found and c.is_amount]
    for words in kinds:
        parts = [c for c in own if c.has(words) and not c.has(clues.NO_AMOUNT, clues.OPEN)]
        parts = [c for c in parts if c.has(clues.COUNT) or not c.is_flag]
        if words is clues.DONE and not parts:
            parts = [column for column in own if _is_shipped(column, amount)]
        if words is clues.UNUSABLE:  # an amount that can exceed the stock is no part of it
            parts = [c for c in parts if _is_part(c, amount)]
        if parts and all(part.numbers == parts[0].numbers for part in parts):
            guess.minus.setdefault(name, []).append(parts[0])


def _is_shipped(column: Profile, ordered: Profile) -> bool:
    """Whether the values bear out a title that only hints at shipping, as `Delivery Qty` does."""
    hinted = is_of_shipping(column) or any(map(clues.is_short_for_done, column.words.split()))
    other = column.has(clues.NO_AMOUNT, clues.OPEN, clues.STARTED, clues.PLANNED)
    small = 0 in column.numbers or 2 * sum(column.numbers) < sum(ordered.numbers)
    return hinted and column.has(clues.PIECES) and not other and small and _is_part(column, ordered)


def _is_part(column: Profile, whole: Profile) -> bool:
    return all(map(operator.le, column.numbers, whole.numbers))


def _question(guess: Guess, column: Profile, rows: Sequence[int]) -> None:
    """Ask about an unused column, if its cells in the rows that count could change the plan."""
    cells = set(map(column.cell, {column.texts[at]: at for at in rows}.values()))
    if not cells - {"", "0"} or any(column in rivals for rivals in guess.rivals.values()):
        return
    title, shown = column.title, sorted(cells)
    if may_be_status(guess, column, cells):
        question = f"which values of '{title}' count ({listed([s or 'empty' for s in shown], 6)})"
        guess.questions[question] = f"keep = {inline({title: shown})}"
    elif column.is_amount and (line := _may_be_amount(guess, column, rows)):
        guess.questions[f"whether the numbers in '{title}' count"] = line
    elif column.has(clues.RULE) and (len(cells) > 1 or column.is_flag):
        guess.questions[f"which rule '{title}' stands for"] = f"ignore = {inline([title])}"


def _match_dates(orders: Guess, stock: Guess, today: datetime.date) -> None:
    """Take the orders' only dates that lie ahead as due. Ask about other dates that could count."""
    asked, held = (
        [c for c in guess.described if c.kind == "date" and not c.has(clues.PAST, clues.ENDED)]
        for guess in (orders, stock)
    )
    due = orders.columns.get("due")
    if not due and (dates := [column for column in asked if len(column.values) > 1]):
        coming = [column for column in dates if column.last_date > today]
        if len(coming) == 1 and "due" not in orders.rivals and None not in coming[0].texts:
            orders.take("due", due := coming[0], 1)
        else:
            orders.rivals.setdefault("due", dates)
    ahead = [c for c in held if len(c.values) > 1 and (not due or c.last_date > due.last_date)]
    if ahead and "expires" not in stock.columns:
        stock.rivals.setdefault("expires", ahead)


def _may_be_amount(guess: Guess, column: Profile, rows: Sequence[int]) -> str | None:
    """The line that would use a numeric column, if it could change an amount or be a limit."""
    ignoring = f"ignore = {inline([column.title])}"
    name = next(iter(guess.table.adds), "")
    if guess.table.name not in ("orders", "stock"):
        size = guess.table.name == "trucks" and column.has(clues.SIZE)
        known = column.has(clues.HARMLESS, clues.SIZE, clues.LINE) or column.is_serial
        kinds = {f.kind for f in guess.table.columns if f.name not in guess.columns}
        fits = "number" in kinds or ("whole" in kinds and column.kind == "whole")
        own_cost = guess.table.name in ("items", "products", "needs") and column.has(clues.MONEY)
        limiting = column.has(clues.LIMITING, clues.COUNT) and not own_cost
        limiting &= not (guess.is_net and column.has(clues.STOCK, clues.RESERVED))
        if guess.table.name == "items" and own_cost and "value" not in guess.columns:
            return f"columns = {inline({'value': column.title})}"
        doubted = guess.table.name == "trucks" or guess.strengths.get(name, BY_WORD) < 1.5
        unknown = not known and (fits or doubted)
        return ignoring if size or limiting or unknown else None
    if name not in guess.columns or column.found is not guess.found:
        return None
    if column.has(clues.NO_AMOUNT, clues.INBOUND, clues.LINE, clues.RULE) or column.is_line_number:
        return None
    amount = guess.columns[name]
    pairs = [(column.numbers[at], amount.numbers[at]) for at in rows if at < SAMPLE]
    if all(own == read for own, read in pairs) and not column.has(clues.DONE, clues.BILLED):
        return None
    below = all(own <= read for own, read in pairs)
    few = column.kind == "whole" and 1 < len(column.values) < min(7, len(pairs) / 2)
    taking = f"minus = {inline({name: column.title})}"
    if column.has(clues.UNUSABLE):
        return None if amount.has(clues.FREE) else taking
    if column.has(clues.STARTED, clues.DONE, clues.CANCELLED):
        return None if guess.is_net else taking
    if column.has(clues.COUNT):
        settled = guess.is_net or column.has(clues.CONFIRMED)
        return None if settled else f"columns = {inline({name: column.title})}"
    if column.has(clues.HARMLESS):
        return None
    if all(own >= read for own, read in pairs) and amount.has(clues.CONFIRMED):
        return f"columns = {inline({name: column.title})}"
    return ignoring if few else taking if below and not guess.is_net else None


def _question_unread(guesses: Mapping[str, Guess], export: Sequence[Found]) -> None:
    """Ask about each other sheet that looks like more of a table, or says more about its names."""
    read = {guess.found for guess in guesses.values()}
    read |= {join.found for guess in guesses.values() for join in guess.used_joins}
    for found in (found for found in export if found not in read):
        if guess := next((each for each in guesses.values() if _bears_on(found, each)), None):
            name = f"sheet '{found.name}'" if found.name else found.path.name
            guess.questions[f"whether {name} belongs to this problem"] = ""


def _bears_on(found: Found, guess: Guess) -> bool:
    def refers_to(*names: str) -> bool:
        keys = (guess.columns[name] for name in names if name in guess.columns)
        return any(likeness(own, key) for key in keys for own in found.data)

    if [column.title for column in found.data] == [column.title for column in guess.found.data]:
        return True
    numbers = [column for column in found.data if column.is_amount]
    if guess.table.name not in ("orders", "stock", "clients", "packs"):
        telling = any(c.has(clues.LIMITING) or not c.has(clues.HARMLESS) for c in numbers)
        return telling and refers_to(*guess.columns)
    amounts = any(c.has(clues.COUNT) and not c.has(clues.NO_AMOUNT) for c in numbers)
    rules = any(c.has(clues.PACK, *clues.COLUMNS["priority"].ranks) for c in numbers)
    if (amounts or rules) and refers_to(*guess.columns):
        return True
    # A list of holds or cancellations, or a client's record with such a flag.
    marks = [c for c in found.data if c.has(clues.ENDED) and len(set(c.texts)) > 1]
    vetted = any(column.found is found for column in guess.described)
    ending = clues.ENDED.within(found.title) or (bool(marks) and not vetted)
    return ending and refers_to("order", "client")

"""Formats a result as sentences and table cells, for both the terminal and the reports."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

from bridge.models.registry import model_for
from bridge.output.outcome import Outcome
from instances.core.errors import counted, listed, printable
from instances.core.numbers import Exact, written
from instances.core.rules import Section
from instances.formats.account import Account, alarms_in


def headline(result: Outcome) -> str:
    """The status, the objective and how far it is from the bound, in a sentence or two."""
    subject: str | None = "The proof"
    if result.status != "infeasible" and result._exact_objective is None:
        subject = None
    elif result.status != "infeasible" and result._exact_bound is None:
        subject = "This"
    return _moves(result) + _finding(result) + caveat(result._account, subject)


def _moves(result: Outcome) -> str:
    """What a new plan changes of the old, with a space after it. Empty if there is no old plan."""
    if (moved := result._figures.get("moved")) is None:
        return ""
    rows, least = len(result._figures["changes"]), result._figures.get("moved_bound")
    said = f"Moved: {counted(moved, 'unit')}, with {counted(rows, 'row')} changed. "
    if not least:
        return said if rows else "Nothing changes. "
    return f"{said}No plan as good moves fewer{'' if least == moved else f' than {least:,}'}. "


def caveat(account: Account, subject: str | None = "The proof") -> str:
    """What a headline adds: the alarms about the input, and its doubtful columns. Empty if none.
    `subject` is the claim that those qualify, or None if nothing was found to claim."""
    return "".join(f" {alarm}" for alarm in alarms_in(account)) + _left_out(account, subject)


def _left_out(account: Account, subject: str | None) -> str:
    """A warning that names the unused input columns that could change the plan. Empty if none."""
    doubtful = dict.fromkeys(f"'{title}'" for entry in account for title in entry.doubts)
    left_out = printable(listed(doubtful, 3))
    columns = f"{subject} holds for the columns read, which" if subject else "The columns read"
    return f" {columns} leave out {left_out}." if doubtful else ""


def account_section(account: Account) -> Section:
    names = {"table": "table", "source": "file", "rows": "rows", "dropped": "dropped"}
    names |= {"used": "used", "unused": "not used", "doubtful": "doubtful"}
    names |= {"steps": "recipe"} if any(entry.steps for entry in account) else {}
    names |= {"notes": "notes"} if any(entry.notes for entry in account) else {}
    rows = [[entry.to_row(30).get(key) for key in names] for entry in account]
    return Section("What was read", list(names.values()), rows)


def _finding(result: Outcome) -> str:
    objective, bound = result._exact_objective, result._exact_bound
    if objective is None:
        infeasible = result.status == "infeasible"
        return "No plan keeps every rule." if infeasible else "No valid plan was found."
    if bound is not None and bound != objective and not getattr(result._instance, "step", 1):
        bound = _shortened(bound, ROUND_CEILING if result._instance.maximise else ROUND_FLOOR)
    shown = cells_of([objective] if bound is None else [objective, bound])
    measure = f"{model_for(result._instance).measure(result._instance)} {shown[0]}"
    if hasattr(result, "weeks"):
        season = f"A season of {counted(len(result.weeks), 'week')}: {measure}"
        if left := result._figures["weeks_left"]:
            done = len(result.weeks)
            return f"Stopped after {done:,} of {counted(done + left, 'week')}: {measure} so far."
        if bound is None or result.gap is None:
            return f"{season}."
        hindsight = f"Even with hindsight, no season is below {shown[-1]}."
        return f"{season}, {_near(result.gap) if result.gap else 'which is'} the best. {hindsight}"
    if result.status == "optimal":
        return f"Optimal plan: {measure}. It is proved that no plan is better."
    if result.status == "infeasible" and result.method == "check":
        return f"The plan is not valid. It has {measure}."
    if result.status == "infeasible":
        return f"No plan keeps every rule. This is the fallback plan, with {measure}."
    if bound is None or result.gap is None:
        return f"Valid plan: {measure}. No bound is known."
    side = "above" if result._instance.maximise else "below"
    return f"Valid plan: {measure}, {_near(result.gap)} the best. No plan is {side} {shown[-1]}."


def _shortened(number: Exact, rounding: str) -> Exact:
    """A bound from floating point has dozens of digits. Keep 12, rounded so that it stays true."""
    return Fraction(Context(12, rounding).divide(number.numerator, number.denominator))


def gap_text(gap: float | None) -> str:
    """A plan's gap as it is shown everywhere. It is rounded up to three digits, and to at least
    0.0001%, so it never claims more than is proved, and reads 0% only if it is 0."""
    if not gap:
        return "not known" if gap is None else "0%"
    rounded = Context(3, ROUND_CEILING).create_decimal(f"{100 * max(gap, 1e-6):.12g}")
    return f"{float(rounded):.3g}%"


def _near(gap: float) -> str:
    """The gap in words, as in `within 0.5% of`."""
    return f"within {gap_text(gap)} of" if gap <= 0.1 else f"up to {gap_text(gap)} from"


def broken_rules(result: Outcome) -> Section:
    rows = [[violation.message] for violation in result.violations]
    return Section(f"Broken rules: {len(rows):,}", [], rows, 10)


def is_numeric(column: Sequence[object]) -> bool:
    """Whether a column holds only numbers, percentages, times and dashes, and so aligns right."""
    return all(
        not isinstance(cell, str) or cell == "-" or cell.endswith(("%", "%)", " s"))
        for cell in column
    )


def cells_of(column: Sequence[object]) -> list[str]:
    """A column's cells as text, with the same number of decimals if all are numbers."""
    cells = [_cell(cell) for cell in column]
    if not all(isinstance(cell, int | Fraction) for cell in column):
        return cells
    parts = [cell.partition(".") for cell in cells]
    places = max(len(decimals) for _, _, decimals in parts)
    return [f"{whole}.{decimals:0<{places}}" if places else whole for whole, _, decimals in parts]


def _cell(cell: object) -> str:
    if isinstance(cell, int | Fraction):
        return written(cell, grouped=True)
    return "" if cell is None else printable(str(cell))

"""An input with sales is a season, and also holds the week to plan now. This picks between them."""

from bridge.input.plans import is_of_a_season
from instances.core.errors import InputError
from instances.core.rules import Instance
from instances.formats.account import account_of, attach, warnings_of
from instances.replenish.limits import LEDGER
from instances.replenish.rules import Week
from instances.replenish.season import Season
from instances.replenish.summary import with_forecast_noted


def one_week(instance: Instance, *plans: object) -> Instance:
    """The instance itself or, for a season, the week after its last actual sale. `plans` are any
    that will be read for it, which must not be of a whole season."""
    if not isinstance(instance, Season):
        return instance
    if any(plan is not None and is_of_a_season(plan, instance) for plan in plans):
        cause = "the plan is of a whole season, and this takes one for the week after the last sale"
        raise InputError(f"{cause}; give it to `evobound season` or `evobound check`")
    assert instance.present
    week = with_limits(instance, instance.present.week)
    account = with_forecast_noted(account_of(instance), instance.present.smoothed)
    attach(week, account, warnings_of(instance))
    return week


def with_limits(season: Season, week: Week) -> Instance:
    return LEDGER.limited(week, season.limits) if season.limits else week

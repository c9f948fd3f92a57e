"""A season on real sales: Dominick's orange juice, 83 stores and 11 brands, weeks 40 to 160.

The data is from Montgomery (1997), through the bayesm package. It has only the sales, so the rest
is assumed, from each store's and brand's mean in the first year:

- A box holds 8 cartons of 64 oz, 6 of 96 oz, or 4 of 128 oz.
- A store starts with 4 weeks of mean sales.
- No site has a capacity, and the warehouse never runs out, so only the policy decides what is sent.
- The season is the second year, weeks 92 to 143. It expects what was sold 52 weeks earlier.
"""

from pathlib import Path
from typing import Any

import pandas as pd

FIRST_WEEK, LAST_WEEK = 92, 143
CARTONS_IN_A_BOX = {64: 8, 96: 6, 128: 4}


def tables(folder: Path, lead_time: int) -> dict[str, Any]:
    sales = pd.read_csv(folder / "oj_weekly.csv").query(f"week <= {LAST_WEEK}")
    sales = sales.rename(columns={"brand": "product", "cartons": "actual"})
    box = pd.read_csv(folder / "brands.csv", index_col="brand")["oz"].map(CARTONS_IN_A_BOX)
    first_year = sales[sales["week"] < FIRST_WEEK]
    means = first_year.groupby(["store", "product"], as_index=False)[["actual"]].mean()
    return {
        "products": pd.DataFrame({"product": box.index, "box_size": box, "warehouse_stock": 10**8}),
        "stores": pd.DataFrame({"store": means["store"].unique(), "lead_time": lead_time}),
        "needs": means[["store", "product"]].assign(stock=(4 * means["actual"]).round()),
        "sales": sales[["week", "store", "product", "actual"]],
        "settings": {"first_week": FIRST_WEEK},
    }

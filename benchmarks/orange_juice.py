"""A season on real sales: Dominick's orange juice, 83 stores and 11 brands, weeks 40 to 160.

The data is from Montgomery (1997), through the bayesm package. It has only the sales, so the rest
is assumed, from each store's and brand's mean in the first year:

- A box holds 8 cartons of 64 oz, 6 of 96 oz, or 4 of 128 oz.
- A store starts with 4 weeks of mean sales. It holds 12 weeks of them in all, and takes any
  delivery. Rents alternate between the paper's 679.35 and 602.92.
- The warehouse starts with 8 weeks of the chain's mean sales, holds 12, and pays a rent of 640.
- Each week's purchase of a brand is what the chain sold of it in the week before.
- The season is the second year, weeks 92 to 143. It expects what was sold 52 weeks earlier.
"""

import math
from pathlib import Path
from typing import Any

import pandas as pd

FIRST_WEEK, LAST_WEEK = 92, 143
CARTONS_IN_A_BOX = {64: 8, 96: 6, 128: 4}


def tables(folder: Path) -> dict[str, Any]:
    sales = pd.read_csv(folder / "oj_weekly.csv").query(f"week <= {LAST_WEEK}")
    sales = sales.rename(columns={"brand": "product", "cartons": "actual"})
    box = pd.read_csv(folder / "brands.csv", index_col="brand")["oz"].map(CARTONS_IN_A_BOX)
    first_year = sales[sales["week"] < FIRST_WEEK]
    means = first_year.groupby(["store", "product"], as_index=False)[["actual"]].mean()
    means["boxes"] = means["actual"] / means["product"].map(box)
    stores = means.groupby("store", as_index=False)[["boxes"]].sum()
    chain = means.groupby("product", as_index=False)[["actual"]].sum()
    bought = sales.groupby(["week", "product"], as_index=False)[["actual"]].mean()
    bought["boxes"] = (bought["actual"] * len(stores) / bought["product"].map(box)).round()
    return {
        "products": chain.assign(
            box_size=chain["product"].map(box), warehouse_stock=8 * chain["actual"]
        ),
        "stores": stores.assign(
            capacity=12 * stores["boxes"], rent=[(679.35, 602.92)[n % 2] for n in stores.index]
        )[["store", "capacity", "rent"]],
        "needs": means.assign(stock=(4 * means["actual"]).round()),
        "sales": sales,
        "incoming": bought.assign(week=bought["week"] + 1),
        "settings": {
            "warehouse_capacity": math.ceil(12 * means["boxes"].sum()),
            "warehouse_rent": 640,
            "first_week": FIRST_WEEK,
        },
    }

"""A small instance for each rule beyond the papers, as `tests.release` records them.

A table is its rows, parted by `;`, of which the first is the header. `-` is an empty cell.
"""

LOAD = {"items": "item value weight; a 10 4; b 9 4; c 2 3", "trucks": "truck weight; van 8"}
STOW = {"trucks": "truck length width height; van 2 1 2"}
NETWORK = {
    "supply": "site quantity; a 50; b 50",
    "demand": "site quantity; x 30; y 20",
    "lanes": "from to unit_cost; a x 1; a y 1; b x 3; b y 4",
}
BOOK = {
    "orders": "order product quantity due; o1 p 8 2026-03-01; o2 p 8 2026-05-01",
    "stock": "product available; p 10",
    "settings": {"today": "2026-03-02"},
}
WEEK = {
    "products": "product box_size warehouse_stock; p 6 60",
    "stores": "store capacity rent max_boxes; s 90 1 4; t 90 1 9",
    "needs": "store product stock demand; s p 3 7; t p 0 8",
    "settings": {"warehouse_capacity": 90, "warehouse_rent": 1},
}
HISTORY = WEEK | {
    "needs": "store product stock; s p 6",
    "sales": "week store product actual; 1 s p 6; 2 s p 9; 3 s p 4; 4 s p 7",
}


def _boxes(column="value", a="1", b="1"):
    return STOW | {"items": f"item length width height {column}; a 2 1 1 {a}; b 2 1 1 {b}"}


def _lines(column, first, second):
    return BOOK | {"orders": f"order product quantity {column}; o1 p 8 {first}; o2 p 8 {second}"}


def _lots(column, first, second):
    return BOOK | {"stock": f"product available {column}; p 4 {first}; p 6 {second}"}


def _set(tables, **settings):
    return tables | {"settings": tables.get("settings", {}) | settings}


RULES = {
    "load-together": LOAD | {"items": "item value weight together; a 10 4 g; b 9 4 -; c 2 3 g"},
    "load-must-go": LOAD | {"items": "item value weight must_go; a 10 4 no; b 9 4 no; c 2 3 yes"},
    "load-conflicts": LOAD
    | {
        "items": "item value weight class; a 10 4 food; b 9 4 -; c 2 3 -",
        "conflicts": "first second; food b",
    },
    "load-unlimited": _set(LOAD | {"trucks": "truck weight count; van 4 unlimited"}, goal="trucks"),
    "stow-upright": STOW | {"items": "item length width height upright; a 2 2 1 any"},
    "stow-stackable": _boxes("stackable", "no", "no"),
    "stow-max-load": _boxes("weight max_load", "5 4", "5 4"),
    "stow-stop": _boxes("stop", "1", "2"),
    "stow-support": _set(_boxes(), support="0.5"),
    "stow-turn": {
        "trucks": "truck length width height; van 3 2 1",
        "items": "item length width height quantity turn; a 2 1 1 3 no",
    },
    "stow-floor-only": _boxes("floor_only", "yes", "yes"),
    "stow-heavy-below": _set(_boxes("weight floor_only", "1 yes", "2 no"), heavy_below="yes"),
    "stow-together": STOW
    | {"items": "item length width height value together; a 2 1 1 5 -; b 2 1 1 4 g; c 2 1 1 2 g"},
    "stow-must-go": STOW
    | {"items": "item length width height value must_go; a 2 1 2 3 no; b 2 1 1 1 yes"},
    "stow-conflicts": _boxes("class", "food", "-") | {"conflicts": "first second; food b"},
    "stow-axles": _boxes("weight", "4", "6")
    | {
        "trucks": "truck length width height front_axle_at rear_axle_at front_axle_max "
        "rear_axle_max; van 2 1 2 0 4 5 9"
    },
    "stow-off-centre": _boxes("weight floor_only", "1 yes", "9 yes")
    | {"trucks": "truck length width height max_off_centre; van 2 2 1 0.25"},
    "distribute-opening": NETWORK | {"sites": "site fixed_cost; a 200; b 5; x 0; y 0"},
    "distribute-site-capacity": NETWORK | {"sites": "site capacity; a 25; b -; x -; y -"},
    "distribute-lane-capacity": NETWORK
    | {"lanes": "from to unit_cost capacity; a x 1 10; a y 1 -; b x 3 -"},
    "distribute-lateral": NETWORK | {"lanes": "from to unit_cost; a x 1; x y 1; y x 1; b y 4"},
    "distribute-coordinates": {
        "sites": "site level latitude longitude; a 1 48.8 9.1; b 1 48.1 9.4; x 2 48.2 9.1",
        "demand": "site quantity; x 30",
        "settings": {"cost_per_km": 2, "road_factor": "1.3"},
    },
    "distribute-max-km": _set(
        NETWORK | {"lanes": "from to unit_cost km; a x 1 90; a y 1 20; b x 3 40"}, max_km=50
    ),
    "distribute-single-source": _set(
        NETWORK | {"supply": "site quantity; a 40; b 50"}, single_source="yes"
    ),
    "distribute-max-open": _set(NETWORK | {"supply": "site quantity; a 40; b 50"}, max_open=1),
    "distribute-must-open": NETWORK
    | {"sites": "site fixed_cost must_open; a 5 no; b 200 yes; x - -; y - -"},
    "distribute-modes": NETWORK
    | {"lanes": "from to mode unit_cost capacity; a x rail 1 10; a x road 2 -; b y - 4 -"},
    "distribute-product-lanes": {
        "demand": "site product quantity; x p 3; x q 2",
        "lanes": "from to product unit_cost; a x p 1; b x - 4",
    },
    "allocate-warehouse": _lines("warehouse", "w1", "w1")
    | {"stock": "product available warehouse; p 4 w1; p 6 w2"},
    "allocate-split-cost": _set(_lots("warehouse", "w1", "w2"), split_cost=5),
    "allocate-arrives": _lots("arrives", "-", "2026-06-01"),
    "allocate-expires": _lots("expires", "-", "2026-01-01"),
    "allocate-priority": _set(_lines("priority", 1, 3), priority_order="low_first"),
    "allocate-min-ship": _lines("min_ship", 6, 6),
    "allocate-committed": _lines("priority committed", "3 0", "1 5"),
    "allocate-lot": _lines("lot", "b2", "-") | {"stock": _lots("lot", "b1", "b2")["stock"]},
    "allocate-min-shelf-life": _lines("min_shelf_life", 90, 90)
    | {"stock": _lots("expires", "-", "2026-04-01")["stock"]},
    "allocate-instalments": _lots("expires", "-", "2026-04-01")
    | {"orders": "order product quantity due; o1 p 3 2026-03-01; o1 p 8 2026-05-01"},
    "allocate-horizon": _set(BOOK, horizon=30),
    "replenish-whole-boxes": _set(WEEK, whole_boxes="yes"),
    "replenish-backorders": _set(
        WEEK | {"needs": "store product stock demand; s p -9 7"}, backorders="yes"
    ),
    "replenish-cover": _set(
        WEEK | {"needs": "store product stock demand; s p 30 50; t p 0 50"}, share="cover"
    ),
    "replenish-look-ahead": _set(WEEK, look_ahead=2, cover_weeks=1)
    | {
        "needs": "store product stock; s p 0",
        "sales": "week store product actual expected; 1 s p 6 6; 2 s p 36 36",
    },
    "replenish-in-transit": WEEK | {"needs": "store product stock demand in_transit; s p 3 20 9"},
    "replenish-safety-stock": WEEK
    | {"needs": "store product stock demand safety_stock; s p 3 7 9"},
    "replenish-reorder-point": WEEK
    | {"needs": "store product stock demand reorder_point order_up_to; s p 3 2 3 20; t p 4 2 3 20"},
    "replenish-no-capacity": {
        "products": "product warehouse_stock; p 60",
        "stores": "store; s; t",
        "needs": WEEK["needs"],
    },
    "replenish-lead-time": _set(HISTORY, cover_weeks=1, first_week=1)
    | {
        "stores": "store lead_time; s 1",
        "sales": "week store product actual expected; 1 s p 6 6; 2 s p 9 9; 3 s p 4 4",
    },
    "replenish-smoothed": _set(HISTORY, cover_weeks=2),
    "replenish-service-level": _set(HISTORY, cover_weeks=1, service_level="0.95"),
}


def rows_of(text):
    header, *lines = (line.split() for line in text.split(";"))
    return [{k: cell for k, cell in zip(header, line) if cell != "-"} for line in lines]


def tables_of(rule):
    return {name: rows_of(t) if isinstance(t, str) else t for name, t in RULES[rule].items()}

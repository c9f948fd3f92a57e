"""Keywords, in several languages, that show what a column is from its title or values.

No list is complete, so a column that matches none stays doubtful.

A stem that ends in `*` matches the start of a word. One between two `*` matches anywhere in a
title, for compound words. Five-letter codes such as `lifsk` are SAP field names.
"""

import re
import unicodedata
from functools import cached_property, lru_cache

_PLAIN_LETTERS = str.maketrans({"\u0131": "i", "ø": "o", "æ": "ae", "ł": "l"})
"""Letters that have no accent to take off."""


@lru_cache(maxsize=4096)
def words_of(title: str) -> str:
    """Split a title into lower-case words without accents: `QtyToDeliver` is `qty to deliver`."""
    plain = unicodedata.normalize("NFKD", title[:200].replace("#", " no ").replace("%", " pct "))
    plain = "".join(sign for sign in plain if not unicodedata.combining(sign))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold().translate(_PLAIN_LETTERS)))


class Words:
    """A set of keyword stems, given as one space-separated string. `_` is an optional space."""

    def __init__(self, stems: str) -> None:
        self._stems = stems

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        patterns = (
            ("" if stem[0] == "*" else r"\b")
            + stem.strip("*").replace("_", " ?")
            + ("" if stem[-1] == "*" else r"s?\b")
            for stem in self._stems.split()
        )
        return re.compile("|".join(patterns))

    def within(self, title: str) -> bool:
        return bool(self._pattern.search(words_of(title)))

    def are_all_of(self, text: str) -> bool:
        """Whether the text consists only of these keywords, apart from any digits."""
        words = words_of(text)
        whole = re.sub(rf"\w*(?:{self._pattern.pattern})\w*", "", words)
        return whole != words and not re.search(r"[^\W\d]", whole)


class Title:
    """A whole title: it has a keyword from each of `needed`, and no word beyond these and `also`.
    So `Cost per unit` can be a unit cost, while `Cost per km` and `Cost days` cannot."""

    def __init__(self, *needed: str, also: str = "") -> None:
        self._needed = [Words(stems) for stems in needed]
        self._allowed = Words(" ".join([*needed, also, "of de del la"]))

    def fits(self, title: str) -> bool:
        has_keywords = all(each.within(title) for each in self._needed)
        return has_keywords and self._allowed.are_all_of(title) and not re.search(r"\d", title)


# Titles of columns that could change the plan.
STATUS = Words(
    "*status* stat state stage estado etat statut stato zustand situacao cancel* storn* annul* "
    "anulad* closed block* *gesperrt* *sperre* bloque* hold on_hold active inactive aktiv activo "
    "actif enabled disabled discontinu* obsolete deleted void* reject* approved released "
    "quarantin* damaged condition disposition usable sellable saleable nettable stock_type "
    "order_type is_open abgru lifsk"
)
RESERVED_OR_SHIPPED = Words(
    "*reserv* riserv* allocated alloc commit* deliver* dlv* deliv shipped shpd sent dispatched "
    "despatched picked packed issued fulfil* invoiced billed returned assigned earmark* promised "
    "pledged *geliefert* *zugeteilt* entregad* enviad* servid* livre* expedie* consegnat* "
    "geleverd block* *gesperrt* hold held quarantin* damaged defect* scrap* cancel* inspection "
    "safety *sicherheit* speme insme"
)
DONE = Words(
    "shipped delivered dispatched despatched invoiced fulfilled completed picked reserved "
    "*geliefert*"
)
OPEN = Words(
    "open outstanding remain* balance pending back_order* unshipped undelivered unfilled "
    "unfulfilled left rest *restmenge* *offen* pendiente* restant* reste reliquat saldo residu* "
    "to_deliver to_ship to_pick avail* *verfugbar* disponib* free atp"
)
UNIT = Words(
    "uom u_o_m um u_m unit_of_measure* measure unit *einheit* me unidad* unite unita eenheid "
    "meins vrkme"
)
FACTOR = Words(
    "*factor* *faktor* facteur fattore conversion conv multipl* *umrechn* umrez pack_size "
    "case_pack case_size per_box per_case per_pack per_carton per_pallet"
)
EXPIRY = Words(
    "expir* exp exp_date best_before bbd bbe use_by sell_by shelf_life valid_to valid_until mhd "
    "*verfall* *haltbar* caduc* vencim* perempt* dlc dluo scadenza validade tht vfdat sled"
)
PLACE = Words(
    "warehouse* whs* wh whse depot* plant site location loc storage sloc facility dc branch lager "
    "lagerort werk almacen* bodega entrepot magazzino magazijn armazem lgort werks ship_from "
    "subinventory"
)
LOT = Words("lot batch* charge charg lote lotto")
PRIORITY = Words("*priorit* prio* urgen* rush expedite* rank* importan* vip tier *dringlich* lprio")
CAPACITY = Words("*capaci* *kapazit* cap max maxim* limit* payload throughput ceiling *nutzlast*")
MINIMUM = Words("min minim* moq *mindest* at_least")
QUANTITY = Words(
    "*qty* *quant* qte qta qt *menge* cantidad cant anzahl aantal units pcs pieces count cartons "
    "cases boxes pallets ordered *stock* on_hand *bestand* inventory existencia* demand supply"
)
SIZE = Words(
    "*weight* wt *gewicht* peso poids mass volum* cbm length width height kg km distance pack* box "
    "case carton"
)
_OTHER_RULES = Words(
    "*stack* *stapel* fragil* hazard* hazmat dangerous adr_class incompat* conflict* segregat* "
    "together must mandatory required upright rotat* floor temperature chilled frozen refrigerat* "
    "on_order transit incoming inbound lead day week hour deadline due promis* reorder up_to "
    "substitut* alternat* replace* radius axle single only allow* quota penalty multiple "
    "stop drop shortage late"
)
RULES = (
    *(STATUS, RESERVED_OR_SHIPPED, OPEN, UNIT, FACTOR, EXPIRY),
    *(PRIORITY, CAPACITY, MINIMUM, _OTHER_RULES),
)
"""A column with one of these words in its title may state a rule, even with a single value."""

# Titles of columns that do not affect the plan.
COST = Words("*cost* *kosten* cout* toll fee freight fracht* flete tarif* rent* surcharge")
PRICE = Words(
    "*price* *preis* precio* prix prezzo preco prijs value *wert* valor valeur amount amt "
    "*betrag* importe montant revenue margin profit discount* *rabatt* descuento remise tax* vat "
    "mwst currency *wahrung* eur usd gbp msrp subtotal line_total netwr"
)
_NUMBERED = "zip post_code postal* plz phone tel telephone fax mobile bar_code ean upc gtin"
NUMBERED = Words(f"{_NUMBERED} created_by modified_by updated_by")
"""Titles under which whole numbers are no quantities."""
DESCRIPTION = Words(
    f"{_NUMBERED} desc* *bezeichn* *beschreib* designation libelle text note comment* remark* memo "
    "*bemerk* label title address* addr *adress* direccion street *strasse* city town stadt ort "
    "ciudad ville country land pais pays region province county email mail contact url web* image "
    "photo picture color colour farbe brand marke categ* supplier vendor manufacturer lieferant "
    "sales_rep sales_person salesman rep employee user owner manager driver plate registration "
    "author ref reference po currency *wahrung* maktx"
)
AUDIT = Words(
    "creat* modif* updat* changed edited entered order_date date_ordered erdat aedat angelegt* "
    "erstell* geandert* auftragsdatum bestelldatum"
)
LINE_NUMBER = Title("line row pos position posnr", also="id no nr num number order item")
IDENTIFIER = Words("id no nr num number code key name *nummer* *name sku uuid guid")

# Words that change the meaning of a title, as in `Ship-to state`.
ADDRESSEE = Words("ship_to ship bill* customer address* province")
TOWN = Words("city town zip post_code postal*")

# Words in cells, rather than in titles.
STATES = Words(
    "open closed cancel* shipped deliver* complete* partial* partly pending hold on_hold held "
    "block* released approved rejected draft confirmed invoiced billed void* active inactive "
    "obsolete discontinued damaged quarantin* expired reserved available unrestricted restricted "
    "inspection back_order* fulfilled unfulfilled picked returned done new in_progress in_process "
    "in_transit processing disputed resolved out_of_service in_service maintenance repair "
    "unavailable suspended deleted scrap* offen geschlossen storniert geliefert erledigt gesperrt "
    "frei abierto cerrado cancelado anulado entregado enviado pendiente bloqueado ouvert ferme "
    "annule* livre* expedie* bloque aperto chiuso annullato evaso geannuleerd gesloten aberto "
    "fechado opn cls clsd cnl canc cxl"
)
CLOSED = Words(
    "closed cancelled canceled shipped delivered completed rejected void voided deleted "
    "geschlossen storniert geliefert erledigt cerrado cancelado anulado entregado annule annulee"
)
STILL_OPEN = Words("open released in_progress in_process offen abierto ouvert ouverte aperto")
BLOCKED = Words("blocked damaged quarantine quarantined expired gesperrt bloqueado bloque")
USABLE = Words("available unrestricted released ok active frei disponible libre")
EACH = Words("ea each pc pce piece unit nos st stk stuck ud und unidad")
YES = Words("tak ano igen evet da kylla wahr vrai verdadero да так 是 はい")

# Whole titles that leave one reading, so that a warning may offer to use the column.
WEIGHT = Words("weight wt gewicht peso poids mass kg")
_WEIGHT_UNITS = "kg g t ton tonne lb"
WEIGHT_UNIT = Words(_WEIGHT_UNITS)
_QTY = "qty quantity unit pcs menge cantidad qte quantite"
_DATE = "date dt on by at datum fecha"
_MIN, _MAX = "min minimum", "max maximum"
_COSTS = "cost kosten costo coste cout"
_LEAD_TIME = "lead lead_time* transit transit_time delivery_time *lieferzeit* delai plazo levertijd"
_WEEKS = "week wk woche wochen semaine semana weken"
LEAD_TIME, WEEKS = Words(_LEAD_TIME), Words(_WEEKS)
FIELD_TITLES = {
    "due": Title(
        "due promise* request* required need needed wanted deadline confirmed liefertermin "
        "lieferdatum wunschtermin wunschlieferdatum edatu",
        also=f"{_DATE} delivery ship customer",
    ),
    "expires": Title(
        "expir* exp best_before bbd use_by mhd verfall* caducidad peremption dlc scadenza vfdat",
        also=f"{_DATE} lot batch",
    ),
    "lot": Title("lot batch charge charg lote lotto", also="no nr number id code"),
    "warehouse": Title("warehouse whs whse lager almacen entrepot magazzino", also="no id code"),
    "priority": Title("priorit* prio rank", also="order line customer client delivery"),
    "min_ship": Title(f"{_MIN} moq", "ship shipment delivery order moq", also=_QTY),
    "min_shelf_life": Title("shelf_life", f"{_MIN} wanted required", also="remaining in day"),
    "ship_complete": Title("ship delivery", "complete", also="only flag"),
    "pack": Title("multiple", also=f"{_QTY} order ship shipping sales"),
    "quantity": Title("qty quantity menge cantidad anzahl", also="carton box boxes total"),
    "count": Title("number no count available", "truck vehicle available"),
    "cost": Title(_COSTS, also="fixed per trip truck vehicle eur usd"),
    "unit_cost": Title(_COSTS, also="per unit variable freight transport shipping eur usd"),
    "fixed_cost": Title(_COSTS, "fixed fix opening setup", also="eur usd"),
    "weight": Title("weight payload nutzlast gewicht", also=f"{_MAX} capacity {_WEIGHT_UNITS}"),
    "lead_time": Title(_LEAD_TIME, also=f"{_WEEKS} in delivery"),
    "in_transit": Title("transit on_order unterwegs", also=f"{_QTY} in stock"),
    "safety_stock": Title("safety buffer sicherheitsbestand", also=f"{_QTY} stock level"),
    "reorder_point": Title("re_order rop meldebestand", also="point level"),
    "order_up_to": Title("up_to", also=f"{_QTY} order level"),
    "box_size": Title("per_box per_case per_carton case_pack case_size pack_size", also=_QTY),
    "upright": Title("upright this_way_up this_side_up", also="keep must stay"),
    "turn": Title("rotat* turn* drehbar", also="can may is allow* flag"),
    "front_axle_at": Title("front kingpin", "axle kingpin", "pos position x", also="mm cm"),
    "rear_axle_at": Title("rear", "axle", "pos position x", also="mm cm"),
    "stackable": Title("stackable stapelbar apilable gerbable", also="is flag"),
}
"""The titles that stand for a field, beyond the synonyms that are read without asking."""
PARTS = {
    "orders": (
        Title(
            "open outstanding remaining unshipped to_deliver offene restmenge pendiente", also=_QTY
        ),
        Title("delivered shipped geliefert* entregad*", also=f"{_QTY} already"),
    ),
    "stock": (
        Title("available free verfugbar* disponible", also=f"{_QTY} stock bestand"),
        Title("reserved blocked damaged reserviert* gesperrt* reservad*", also=f"{_QTY} stock"),
    ),
}
"""By table: the titles of the part of its quantity that is left, and of a part that is gone."""
STATUS_TITLE = Title("status state estado statut stato", also="order line delivery stock quality")
DONE_ON = Title("shipped delivered dispatched despatched", also=_DATE)

_TRUCK, _LANE = {"per": "truck, number"}, {"per": "from, to", "at_least": "lane.{column}"}
LIMITS: list[tuple[str, Title, dict[str, str]]] = [
    (
        "trucks",
        Title(_MAX, "item piece parcel package"),
        _TRUCK | {"at_most": "truck.{column}"},
    ),
    (
        "trucks",
        Title(_MIN, "weight kg", also=f"load {_WEIGHT_UNITS}"),
        _TRUCK | {"sum": "item.", "at_least": "truck.{column}"},
    ),
    (
        "items",
        Title(_MAX, "per_truck per_vehicle", also=_QTY),
        {"per": "truck, number, item", "at_most": "item.{column}"},
    ),
    (
        "needs",
        Title("moq min_order minimum_order", also=_QTY),
        {"per": "store, product", "at_least": "need.{column}"},
    ),
    ("lanes", Title(_MIN, "flow contract*", also=_QTY), _LANE | {"even_if_empty": "yes"}),
    ("lanes", Title(_MIN, "shipment load", also=_QTY), _LANE),
    (
        "orders",
        Title("single one same", "lot batch", also="only"),
        {
            "where": "order.{column} = {yes}",
            "per": "order, product",
            "count": "lot",
            "at_most": "1",
        },
    ),
]
"""(table, title, row of `limits`). A `sum` is completed with the name of the items' weight."""

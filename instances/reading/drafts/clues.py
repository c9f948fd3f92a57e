"""Words in titles and cells that suggest what a column holds. `Words` explains the notation.

A word that is missing here should cost a draft a "not found", and never give a wrong plan.
"""

import re
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from instances.core.fields import YES_OR_NO
from instances.reading.doubts.vocabulary import Words

_COUNT = (
    "*qty* *quant* qte qta qt qtd* *menge* cantidad* cant anzahl *aantal* hoeveelheid ilosc "
    "*antal *maara kpl mnozstvi miktar* adet units unidades unites pcs pieces pezzi stuck "
    "stuks count no_of number_of nombre_de numero_de nb anz cartons cases boxes colli colis "
    "bultos количество *数量* nombre lfimg q_ta ks mennyiseg* cantitate* jumlah kolicina pocet "
    "liczba sztuk uds unid stk *数 mangde mengde"
)
_ORDERED = (
    "ordered ord_qty order_qty order_quantity qty_ord *bestellm* *auftragsm* bestellt* "
    "besteld bestallt* commandee pedida* solicitada ordinat* zamowion* objednan* tilattu "
    "kwmeng wmeng *uorg qtdven bestilt rendelt *受注数*"
)
_STOCK = (
    "*stock* on_hand qoh soh *bestand* inventory existencia* giacenz* *voorraad* estoque "
    "zapas* stan *saldo* *beholdning* stok* sklad* balance labst clabs *pqoh qatu остаток "
    "*库存* *在庫* esistenz* keszlet* stoc* zasob* zaloga skladem *lager lagersaldo varasto* "
    "mevcut persediaan physical fisico"
)
_FREE = (
    "*avail* avl avbl *verfugbar* disponib* dispo free frei* vrij* beschikba* dostepn* "
    "tillganglig* unrestricted libre atp labst clabs volne szabad vapaa ledig* tilgjengelig* "
    "kullanilabilir"
)
_OPEN = (
    "open* outstanding remain* unshipped undelivered unfulfilled rest *restmenge* offen* pending "
    "pendiente* pendente* restant* reste reliquat residu* pozosta* balance saldo due to_deliver "
    "a_livrer te_leveren da_evadere to_ship zu_liefern por_entregar por_servir a_entregar kalan "
    "zbyva* avoin resterende"
)
_DEMAND = (
    "*demand* need* requir* *bedarf* *nachfrage* besoin* necesi* domanda fabbisogno vraag "
    "behoefte popyt zapotrzeb* *behov* efterfr* talep target forecast* fcst *prognos* "
    "prevision* previsao previst* prevu* procura poptavk* kysynta tarve igeny cerere "
    "потребность спрос *需求* *需要*"
)
_CAPACITY = "*capaci* *kapazit* *kapacit* kapasit* cap pojemnosc throughput"
_COST = (
    "*cost* *kosten* cout* custo custos koszt* *kostnad* maliyet* tarif* rate *fracht* freight "
    "flete* frete* nolo vracht* stawka naklad* kustannu* koltseg* omkostning* spese"
)
_PRICE = (
    "*price* prc *preis* precio* prix prezzo preco *prijs* cena *pris hinta fiyat* retail "
    "msrp vk ek pu pvp *egysegar pret harga цена *単価* *单价*"
)
_WORTH = (
    "value *wert valor valeur valore *waarde wartosc *varde revenue umsatz omzet netwr vaerdi "
    "verdi arvo hodnota deger* ertek"
)
_PROFIT = "profit* margin* marge* *gewinn* *deckungsbeitrag* benefic* lucro winst zysk"
_FIXED = "fixed fix* fij* fiss* vast* stal* opening setup"
_PERIOD = "annu* anual* year* month* *jahr* monat* mensu* jaar* maand* roczn* overhead*"
_GOODS = (
    "*product* *produkt* produit* prodott* produto* prod item* sku* *artic* *artik* art "
    "*materia* part prt partkey matnr goods stock_code towar* indeks tuote* vare* urun* zbozi "
    "itm* *litm товар* артикул *物料* *商品* *品目* nimik* cikk* produs* barang polozk* malzeme* "
    "stok_kod* номенклатура *产品* *品番*"
)
_STORE = (
    "store* shop* branch* outlet *filia* tienda* magasin* negozi* winkel* loja* sklep* butik* "
    "sucursal* punto_vendita myymala prodejn* magaza* pdv"
)
_DEPOT = (
    "warehouse* whs* wh depot* deposito* plant* location* loc site* facility dc lager* werk werks "
    "lgort almacen* bodega entrepot magazzino magazijn armazem magazyn* varasto subinventory "
    "standort* usine stabilimento ubicacion* emplacement* sklad* raktar* centro* fabri* planta*"
)
_CLIENT = (
    "client* cust* buyer *kunde* kund* sold_to account* kunnr kunag debitor* debiteur* klant* "
    "klient* kontrahent* odbiorca partner* entity card_code asiakas* musteri* tiers "
    "auftraggeber vevo* odberatel* zakazni* pelanggan consignee клиент* покупатель *客户* *得意先* "
    "*顧客*"
)
_TRUCK = (
    "truck* *vehic* veicol* veicul* lorr* van container* conteneur* contenedor* *fahrzeug* lkw "
    "camion* caminh* voertuig* *wagen* pojazd* fordon* trailer* equipment mezz* fleet flot* "
    "fuhrpark frota *zeuge bil lastbil* ajoneuvo* vozid* arac* furgon* rimorchio remorque "
    "auflieger"
)
_ORDER = (
    "*order* ord* so *auftrag* *bestell* *beleg* pedido* commande* cde zamowien* tilaus* "
    "siparis* objednav* encomenda* document* doc* vbeln sales_id tran_id sop* soh_num *doco "
    "заказ* *订单* *受注* rendel* comand* pesanan objedn* ordre* n_piece"
)
_LENGTH = (
    "*length* len l *lange longueur largo longitud lunghezza lengte comprimento dlugosc langd lg "
    "laengde lengde pituus delka uzunluk"
)
_WIDTH = (
    "*width* wid w b *breite largeur ancho anchura larghezza breedte largura szerokosc bredd "
    "leveys sirka genislik bredde"
)
_HEIGHT = (
    "*height* hgt h *hohe hauteur alto altura altezza hoogte wysokosc hojd ht korkeus vyska "
    "yukseklik hoyde hojde"
)
_WEIGHT = (
    "*weight* wt wgt *gewicht* peso poids mass* waga masa *vikt paino brgew ntgew kg lb "
    "payload *nutzlast* *zuladung* charge_utile carga_util carga_max* portata laadvermogen "
    "ladownosc brutto vaegt vekt hmotnost nosnost agirlik* suly вес *重量* laadgewicht "
    "lasteevne gvw"
)
_VOLUME = (
    "*volum* vol cbm cube m_3 cu_ft objetosc *volym cubag* inhoud laderaum objem tilavuus hacim"
)
_PALLETS = "*pallet* *palet* *stellpl* bancali"
_DONE = (
    "shipped shpd delivered dlvd despatched dispatched fulfilled sent issued done *geliefert* "
    "versandt versendet entregad* entregue* enviad* servid* livree livre expedie* consegnat* "
    "spedit* evas* geleverd* wydan* wyslan* dostarcz* zrealizowan* levererat* levererad* "
    "faturad* despatch qtdent *已发* toimitettu dodan* dodaci teslim_edil* levert leveret "
    "uitgeleverd livrat* kiszallit* отгружен* *出荷済*"
)
_CANCELLED = (
    "cancel* *storn* annul* anulad* anulow* geannuleerd* makuler* void* reject* abgru peruttu "
    "peruutettu iptal zrusen* torolve отмен* *取消*"
)
_RESERVED = (
    "*reserv* riserv* *rezerw* allocated alloc commit* *zugeteilt* comprometid* impegnat* "
    "assigned earmark* empenhad* reserv* rezerv* varattu foglalt apartad* engage* vorgemerkt "
    "резерв*"
)
_UNUSABLE = (
    "block* *sperr* bloq* blocc* geblokk* zablok* hold held quarant* cuarent* damaged defect* "
    "scrap* inspection qc qa quality qualitat* expired sparr* estetty blokov* bloke*"
)
_MINIMUM = "min mini minim* moq *mindest*"
_MAXIMUM = "max* *hochst*"
_PACK = (
    "pack pack_size pack_qty case_size case_pack case_qty per_box per_case per_carton per_pack "
    "vpe *verpackungseinh* *gebinde* colisage pcb par_carton par_colis por_caja por_caixa "
    "per_cartone per_collo per_doos pro_karton je_karton *kartoninhalt* box_size carton_size "
    "w_kartonie ve per_cs uds_caja unidades_caja unid_caixa *forpackning* *pakkaus* verpakking* "
    "opakowani* baleni confezione imballo embalagem embalaje conditionnement koli inner"
)
_FACTOR = "*factor* *faktor* facteur fattore fator conversion conv *umrechn* umrez umvkz qty_per"
_TIME = "day* tage* *zeit dias jours giorni dagen dni lead* delai plazo hour* age"
_INBOUND = "on_order in_transit incoming inbound purchas* *zulauf* transit* expected"
_POLICY = (
    f"{_MINIMUM} {_MAXIMUM} safety *sicherheit* securite seguridad reorder *melde* eisbe target"
)
_MONEY = f"{_COST} {_PRICE} {_WORTH} {_PROFIT} amt *betrag* importe montant tax* discount* pct"
_MEASURE = f"{_WEIGHT} {_VOLUME} length width height"
_NO_AMOUNT = f"{_MONEY} {_TIME} {_PACK} {_FACTOR} {_POLICY} {_MEASURE} per_unit"
_STATUS = (
    "*status* stat sts state stage estado etat statut stato zustand situac* tila durum* stav "
    "allapot stare gbst* lfst* lifsk статус *状态* *状態*"
)
_CURRENCY = "eur usd gbp chf pln sek dkk nok czk brl mxn"
_TOTAL = "total* *gesamt* line extended sum"
_BILLED = "invoiced billed *fakturiert* *berechnet* factur* fatturat*"
_STARTED = f"{_RESERVED} picked packed *kommissioniert* returned back_order* {_BILLED}"
_PAST = (
    "creat* order_date ordered entry entered posting posted document doc modif* updat* changed "
    "last write erdat audat aedat *erfass* angelegt *anlage* *auftragsdat* *belegdat* "
    "*bestelldat* orderdat* *pedido commande ordine zamowienia emiss* invoice* payment tran_date "
    "trx ersda placed count counted received"
)


class Clue(NamedTuple):
    """The words for a column, the best first, and those that rule a title out."""

    ranks: tuple[Words, ...]
    against: Words | None


def _clue(*ranks: str, against: str = "") -> Clue:
    return Clue(tuple(map(Words, ranks)), Words(against) if against else None)


def is_short_for_done(word: str) -> bool:
    """Whether the word is one for `shipped` with letters left out, as `shp` and `cons` are."""
    stems = _DONE.replace("*", "").split()
    return len(word) > 2 and any(re.match(".?.?".join(map(re.escape, word)), s) for s in stems)


def _limit_on(things: str, limits: str) -> str:
    """The stems for a limit word beside a thing, as in `Min Send Qty` or `Mindestlieferung`."""
    starts = (limit.strip("*") for limit in f"{limits} {limits[:3]}imum".split())
    pairs = product(starts, things.split())
    return " ".join(f"{start}_{thing}* {thing}\\w*_{start}" for start, thing in pairs)


_SENDING = "envoi ship send deliver order liefer abnahme bestell envio livraison lever consegna"
_NO_KEY = f"group* *gruppe* categor* type class famil* line_no po purchase {_STATUS}"
_ON_HAND = _clue(
    _FREE, _STOCK, _COUNT, against=f"{_NO_AMOUNT} {_RESERVED} {_UNUSABLE} {_INBOUND} {_DONE}"
)
_SITE = f"{_DEPOT} {_STORE} {_CLIENT} node market* city town fabri* factory supplier sitio"
COLUMNS = {
    "order": _clue(_ORDER, against=f"{_NO_KEY} line* pos* item {_CLIENT} {_COUNT}"),
    "product": _clue(_GOODS, "ref reference referencia", against=_NO_KEY),
    "item": _clue(
        _GOODS,
        "id ref* code cod* name cargo package parcel shipment *sendung* zending* "
        "*packstuck* colis* bulto collo pallet",
        f"{_ORDER} desc* *bezeichn* designation",
        against=_NO_KEY,
    ),
    "client": _clue(_CLIENT, against=f"{_NO_KEY} order item part manager"),
    "store": _clue(_STORE, _DEPOT, against=_NO_KEY),
    "warehouse": _clue(f"{_DEPOT} {_STORE}", against=_NO_KEY),
    "site": _clue(_SITE, against=_NO_KEY),
    "from": _clue(
        "from orig* source src von *start* abgang* depart* de desde da van z fran quelle "
        "shipper cikis nadani skad herkomst"
    ),
    "to": _clue(
        "to dest* dst nach *ziel* arrivee vers hasta a naar do till bestemming consignee "
        "varis dokad cel"
    ),
    "truck": _clue(
        _TRUCK,
        "id code name type typ* tipo model* plate kennzeichen kenteken matricula immatricul* targa",
    ),
    "vehicle": _clue(_TRUCK),
    "mode": _clue("mode modo *verkehrstrager*"),
    "lot": _clue("lot batch* charge* charg lote lotto partia partij", against=f"size {_STATUS}"),
    "orders.quantity": _clue(
        _OPEN,
        _ORDERED,
        f"{_COUNT} {_DEMAND}",
        against=f"{_NO_AMOUNT} {_DONE} {_CANCELLED} {_STARTED} to_invoice on_hand avail* stock",
    ),
    "supply.quantity": _clue(
        "suppl* *angebot* offre oferta offerta aanbod podaz arz utbud nabidka output "
        f"produc* produkt* production {_FREE}",
        f"{_STOCK} {_CAPACITY} {_COUNT}",
        against=f"{_MONEY} {_TIME} {_DEMAND} {_MINIMUM} {_RESERVED}",
    ),
    "demand.quantity": _clue(
        _DEMAND,
        f"{_ORDERED} {_COUNT}",
        against=f"{_MONEY} {_TIME} {_CAPACITY} {_MINIMUM} {_MAXIMUM} suppl*",
    ),
    "quantity": _clue(f"{_COUNT} {_ORDERED}", against=_NO_AMOUNT),
    "available": _ON_HAND,
    "warehouse_stock": _ON_HAND,
    "stock": _clue(
        f"{_FREE} {_STOCK}",
        against=f"{_NO_AMOUNT} {_RESERVED} {_UNUSABLE} {_INBOUND} {_DEMAND}",
    ),
    "demand": _clue(
        _DEMAND,
        "sales *absatz* vent*",
        against=f"{_MONEY} {_TIME} {_MINIMUM} {_MAXIMUM} safety last",
    ),
    "actual": _clue("actual* sales sold", against=f"{_MONEY} {_DEMAND} expect*"),
    "expected": _clue("expect* forecast* fcst", against=_MONEY),
    "boxes": _clue("boxes cases cartons"),
    "incoming_boxes": _clue(_INBOUND, against=f"units pcs {_TIME}"),
    "in_transit": _clue("in_transit transit unterwegs", against=f"{_TIME} {_MONEY} week*"),
    "safety_stock": _clue(
        "safety *sicherheitsbest* securite seguridad eisbe", against=f"{_TIME} {_MONEY} week*"
    ),
    "reorder_point": _clue("re_order_point re_order_level rop *meldebest*", against=_TIME),
    "order_up_to": _clue("up_to", against=_TIME),
    "lead_time": _clue("lead_time_week* lead_week* lieferzeit_wochen"),
    "week": _clue("week* wk *woche* kw semana semaine settimana period"),
    "count": _clue(f"{_COUNT} {_FREE} fleet number_of no_of", against=f"{_NO_AMOUNT} {_PALLETS}"),
    "due": _clue(
        "due request* requir* req need* want* deadline *wunsch* *fallig* hatarido onsk* "
        "deliver_by souhait* demandee solicitad* requerid* richiest* gewenst* gevraagd* "
        "vdatu edatu *drqj",
        "promis* commit* confirm* deliver* dlv* *termin* *liefer* entrega livraison "
        "echeance consegna *lever* dostaw* toimitus* teslim* dodani *纳期* *納期* schedul* "
        "expected planned",
        "ship* eta",
        against=f"{_PAST} {_DONE} {_CANCELLED} actual",
    ),
    "expires": _clue(
        "expir* exp best_before bbd use_by mhd *verfall* *haltbar* caduc* vencim* perempt* "
        "dlc dluo scadenza validade tht vfdat sled waznosci bast_fore houdbaar* expirace "
        "skt"
    ),
    "arrives": _clue("arriv* eta available_from *ankunft* llegada"),
    "min_shelf_life": _clue("shelf_life remaining_life *restlaufzeit* mhdrz"),
    "orders.min_ship": _clue(f"{_MINIMUM} *minim*", against=f"{_STOCK} {_TIME} {_MONEY} life"),
    "min_ship": _clue(_limit_on(_SENDING, _MINIMUM), "moq", against=f"{_STOCK} {_TIME} {_MONEY}"),
    "max_ship": _clue(_limit_on(_SENDING, _MAXIMUM), against=f"{_STOCK} {_TIME} {_MONEY}"),
    "max_boxes": _clue(_limit_on("box case carton karton caja colis", _MAXIMUM)),
    "priority": _clue("*priorit* prio* priorytet", against="rank*"),
    "ship_complete": _clue(
        "complete* *komplett* complet* compleet all_or_nothing autlf", against="is date"
    ),
    "pack": _clue(f"{_PACK} multipl*", against=_MONEY),
    "box_size": _clue(
        _PACK, "box* case* *karton* carton* caja*", against=f"{_MONEY} {_STOCK} {_INBOUND}"
    ),
    "capacity": _clue(
        _CAPACITY, f"{_MAXIMUM} limit* storage space", against=f"{_MONEY} {_TIME} trip truck"
    ),
    "rent": _clue("rent* *miete* loyer alquiler affitto huur* aluguel czynsz hyra", _COST),
    "value": _clue(_PROFIT, _WORTH, _PRICE, against=f"{_TOTAL} pct"),
    "cost": _clue(f"{_COST} {_PRICE}", _CURRENCY, against="km mile* hour*"),
    "unit_cost": _clue(
        f"{_COST} {_PRICE}",
        _CURRENCY,
        against=f"{_FIXED} {_PERIOD} km mile* trip truck load {_TIME}",
    ),
    "fixed_cost": _clue(_FIXED),
    "km": _clue("km *distan* *entfernung* afstand", against=f"mi mile* {_COST}"),
    "level": _clue(
        "level tier echelon stufe ebene niveau nivel livello", against=f"{_STOCK} {_POLICY} service"
    ),
    "latitude": _clue("lat latitud* breitengrad"),
    "longitude": _clue("lon lng longitud* langengrad"),
    "length": _clue(f"{_LENGTH} laeng laenge", "depth tiefe", against="door"),
    "width": _clue(f"{_WIDTH} breit", against="door"),
    "height": _clue(f"{_HEIGHT} hoehe", against="door"),
    "weight": _clue(_WEIGHT, against=f"{_TOTAL} {_MONEY} net* ntgew tare *stack* top empty leer*"),
    "volume": _clue(_VOLUME, against=f"{_TOTAL} {_MONEY}"),
    "pallets": _clue(_PALLETS, against=f"{_TOTAL} {_MONEY} {_WEIGHT} {_VOLUME} per"),
    "stackable": _clue(
        "stack* stapel* stabel* gerbable empil* apilable impilabile sovrapponibile pietrow*",
        against="non not no nicht niet nie nao dont don_t never",
    ),
    "upright": _clue("upright way_up side_up aufrecht rechtop"),
    "max_load": _clue(
        "stack_load stack_weight stacking_weight top_load on_top *auflast* *stapellast*"
    ),
    "stop": _clue("stop stopp drop parada arret fermata"),
    "must_go": _clue("must mandatory *pflicht* muss obligato* obbligato* obrigato* verplicht"),
    "single_source": _clue("single_sourc*"),
}
"""The clue for each of our columns. `orders.quantity` is for that table alone."""

TABLES = {
    name: Words(stems)
    for name, stems in {
        "orders": f"{_ORDER} *auftr* sale* backlog vbap line* *zeile* *position* lignes righe",
        "stock": f"{_STOCK} inv inventar* invent* lager* quant mard mchb",
        "clients": _CLIENT,
        "packs": "pack*",
        "items": f"{_GOODS} cargo packing pallet* shipment* load* *ladung* *sendung* carga colis",
        "trucks": _TRUCK,
        "products": _GOODS,
        "stores": _STORE,
        "needs": _DEMAND,
        "sales": "sale* history forecast*",
        "incoming": f"{_INBOUND} receipt* arriv*",
        "sites": f"{_DEPOT} node* facilit* network",
        "supply": f"suppl* {_STOCK} {_CAPACITY} production plant* factor* fabri* werk* usine*",
        "demand": f"{_DEMAND} {_CLIENT} {_STORE} *order* market*",
        "costs": "cost* handling",
        "vehicles": _TRUCK,
        "lanes": f"lane* *route* rut* arc* transport* *strecke* relation* tratt* {_COST}",
        "settings": "setting* param* config* option*",
    }.items()
}
"""The words in the name of a file or sheet that suggest each table."""
NOT_SALES = Words("purchas* po *einkauf* achat* compra* acquist* inkoop* quot* return* histor*")

_KEY = "id no nr nbr num number numero code cod codigo codice key"
BARE_KEY, IDENTIFIER = Words(_KEY), Words(f"{_KEY} *nummer *nr sku ref ean")
LINE = Words("line* pos position posnr seq* row *zeile* ligne linea riga regel lp")
NAME = Words("*name desc* *bezeichn* designation libelle nom nombre nome naam omschr* nazwa text")
COUNT = Words(f"{_COUNT} {_ORDERED} {_STOCK} {_FREE}")
STOCK, CAPACITY = Words(f"{_STOCK} {_FREE}"), Words(f"{_CAPACITY} {_MAXIMUM} payload *nutzlast*")
PIECES, PRICED = Words(_COUNT), Words(f"{_COST} {_PRICE} {_CURRENCY}")
SHIPPING = Words(
    "ship* deliver* dispatch* *liefer* *versand* livraison expedition entrega envio consegna "
    "spedizion* *lever* verzend* wysyl* dostaw* toimitus*"
)
PLANNED = Words(
    "plan* *plan schedul* promis* commit* confirm* *bestatig* expect* est estim* prev* *termin* "
    "target latest earliest by to next"
)
DOCUMENT = Words(f"{_ORDER} ref* your")
OPEN, FREE, DONE, PAST = Words(_OPEN), Words(_FREE), Words(_DONE), Words(_PAST)
CANCELLED, RESERVED, UNUSABLE = Words(_CANCELLED), Words(_RESERVED), Words(_UNUSABLE)
STARTED, BILLED, MONEY = Words(_STARTED), Words(_BILLED), Words(_MONEY)
NO_AMOUNT, FACTOR, INBOUND = Words(_NO_AMOUNT), Words(_FACTOR), Words(_INBOUND)
BASE = Words("base basis* stock_unit* stocking inventory_unit* klmeng")
BULK = Words(
    f"case carton box boxe karton caja caixa colis cartoni dozen* {_PALLETS} thousand* k_units 000 "
    "tsd"
)
LIMITING = Words(f"{_COST} {_CAPACITY} {_FIXED} {_MINIMUM} {_MAXIMUM} {_DEMAND} limit* payload")
SIZE = Words(f"{_MEASURE} {_PALLETS} {_WORTH} {_PROFIT}")
RULE = Words(
    "*priorit* prio* lprio urgen* rush rank* *stack* *stapel* fragil* upright way_up side_up "
    "rotat* orient* hazard* hazmat adr gefahr* incompat* temperat* partial*"
)
STATUS = Words(f"{_STATUS} disposition usage {_CANCELLED} {_UNUSABLE} closed deleted")
ENDED = Words(
    f"{_CANCELLED} {_UNUSABLE} {_DONE} closed deleted *absage* erledigt abgeschlossen loekz lifsk"
)
"""A flag or a date with such a title marks the rows to leave out."""
HARMLESS = Words(
    f"{_MONEY} {_TIME} {_POLICY} {_MEASURE} {_PAST} {_INBOUND} {_CLIENT} *name contact* title "
    "desc* note comment* *text* memo remark* address* city town zip post* country land region "
    "province phone email currency *wahrung* waerk terms incoterm* categ* group* *gruppe* brand "
    "colo*r supplier vendor sales* rep employee staff user by carrier via method gift print* "
    "online discontinued year abc class* channel company org* bin shelf amount total* *rabatt* "
    "vat mwst iva tva remise descuento sconto"
)

LIVE = Words(
    "open* opn new released confirmed approved pending* partial* partly back_order* "
    "in_process in_progress processing sale sales_order booked entered awaiting* active "
    "available unrestricted ok good unfulfilled unshipped not_shipped not_delivered "
    "to_deliver* internal offen frei* teil* bestatigt in_bearbeitung verfugbar ouvert* "
    "en_cours confirm* partiel* disponib* abiert* pendiente parcial* liberad* apert* parzial* "
    "confermat* abert* pendente deels gedeeltelijk bevestigd vrij* otwart* nowe czesciow* "
    "oppen aben avoin acik libre libero live include* *未发* ready pret* listo pronto bereit "
    "klar gereed gotow* aktiv* activ* actif attiv* actief in_service planned otevren* nyitott "
    "deschis* nuevo nouveau neu nuovo nieuw unreserved in_stock sellable"
)
DEAD = Words(
    f"{_CANCELLED} {_DONE} closed complete* invoiced billed deleted draft quot* canc cxl clsd "
    "geschlossen erledigt abgeschlossen abgesagt fakturiert angebot ferme* clotur* solde* factur* "
    "devis brouillon cerrad* chius* fatturat* fechad* encerrad* gesloten afgesloten afgehandeld "
    "gefactureerd zamkniet* stangd* avslutad* lukket suljettu peruttu kapali iptal exclude* "
    "inactiv* inaktiv* inactif inattiv* out_of_service repair maintenance workshop werkstatt "
    "unavailable suspended obsolete loaded verladen fulfilled finished concluid* finaliz* "
    "termine* uzavren* vyrizen* lezart afsluttet tamamlan* zakonczon* expirado lost "
    "refund* fakturer*"
)
UNDER_WAY, PERIOD = Words("picking allocated registr*"), Words(_PERIOD)
NEGATION = Words("not non nicht niet nie nao sin to")
PARTLY = Words("part* teil* parcial* parzial* deels gedeeltelijk czesciow* delvis")
BILLING = Words("billing invoice payment approval")
UNIT = Words("uom u_o_m um u_m unit_of_measure* *einheit me unidad* unite eenheid meins vrkme jm")
PIECE = Words("ea each pc pce pcs piece unit un und ud uds st stk stuck stuk pz szt nos u unidad")
PACKAGE = Words(
    "box boxe bx case cs carton ctn pack pk pal pallet plt dozen dz doz kar karton kt krt caja cj "
    "cx caixa colis doos ct cartone"
)

UNITS = {
    word: (dimension, Fraction(size))
    for dimension, sizes in {
        "length": {"mm": "0.001", "cm": "0.01", "dm": "0.1", "m metres meters": "1"}
        | {"in inch inches": "0.0254", "ft feet": "0.3048"},
        "weight": {"g grams": "0.001", "kg kgs": "1", "t to ton tons tonne tonnes tonnen": "1000"}
        | {"lb lbs": "0.45359237"},
        "volume": {"m3 cbm": "1", "l ltr litres liters liter dm3": "0.001", "cm3": "0.000001"}
        | {"ft3 cuft cft": "0.028316846592"},
    }.items()
    for words, size in sizes.items()
    for word in words.split()
}
"""The dimension of each unit, and its size in metres, kilograms or cubic metres."""

PACK, CONFIRMED = Words(_PACK), Words("confirm* cnf *bestatigt* bmeng bevestigd")
CONTACT = Words(f"{_CLIENT} address* zip post* plz phone tel email user by rep po invoice* ref")
IN_FORCE = Words(f"open active aktiv* activ* actif attiv* actief enabled in_service usable {_FREE}")
"""A flag with such a title marks the rows to keep."""
OPPOSITES = {
    "stackable": Words(
        "un_stack* don_t_stack* non_stack* not_stack* no_stack* nicht_stapel* niet_stapel* "
        "non_gerb* non_empil* no_apil* non_impil* non_sovrapp*"
    ),
    "ship_complete": Words(
        "partial* *teillief* delleverans* deellever* parcial* partiel* parzial*"
    ),
}
"""The titles of flags that say the opposite of ours."""
FLAGS = YES_OR_NO | {
    word: meaning
    for meaning, words in (
        (True, "sì tak ano igen evet kyllä da да vrai wahr"),
        (False, "nej nei nie ne nem hay\u0131r ei nu нет faux falsch nao"),
    )
    for word in words.split()
}
"""The words for yes and no, with some that reading takes only after a `rename`."""

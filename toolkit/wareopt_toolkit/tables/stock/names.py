"""The columns of stock tables, by the names that SAP, Odoo, Business Central, ERPNext and people give them."""

from dataclasses import replace
from functools import partial

from wareopt_toolkit.tables.columns import WHEN, WHICH, Column
from wareopt_toolkit.tables.header import UNNAMED

A_NUMBER = r"[-+(\u2212]? ?[\d.,' \xa0\u202f]*\d[\d.,' \xa0\u202f]*(e[-+]?\d+)?[-)]? ?[a-z\"']{0,7}\.?$"
A_DATE = (
    r"\D{0,20}\d{1,4}([-/.] ?)\w{1,9}\1\d{2,4}|\D{3,20} \d\d?\D{1,4}\d{4}|\d\d?\W*[a-z]{3,9}\W*\d\d|"
    r"(19|20)\d\d[01]\d[0-3]\d(?!\d{1,3}$)"
)
A_TIME = r"\W*\d|\w+\W.*\d"
A_PALLET_TYPE = (
    r"(euro?|epal|ep|fp|chep|peco|gma|iso|uk|us|cp|dd|ibc|h1|block|stringer|half|quarter|ind\w*|std|standard|plastic|"
    r"wood\w*|einweg|one.?way|d\w+sseldorf\w*|gitterbox|pal|plt|yes|no|true|false)\W?(pall?et\w*)?\W?\d?$|\d+ ?x ?\d+"
)
A_PALLET_UNIT = r"(?i)^(pal|plt|pl|pallets?|paletten?)$"
_NUMBERED = "id no nr num number code ref"
_AMOUNT = "qty quantity units menge"

_one = partial(Column, first_wins=True)
_figure = partial(Column, first_wins=True, holds=A_NUMBER)


def needed(column: Column) -> Column:
    return replace(column, required=True)


ARRIVAL = Column(
    "arrival",
    "arrival arrived arrive received receipt receive receiving inbound in goodsin goodsreceipt gr checkin stored "
    "putaway entry entered wareneingang eingang einlagerung incoming start",
    f"{WHEN} pallet",
    holds=A_TIME,
)
DEPARTURE = Column(
    "departure",
    "departure departed depart shipped shipment ship shipping dispatched despatched dispatch despatch outbound out "
    "goodsout goodsissue gi checkout retrieved retrieval issued exit left warenausgang ausgang auslagerung end",
    f"{WHEN} pallet",
    holds=A_TIME,
)
DATE = _one(
    "date",
    "postingdate pstngdate postingdatetime budat budatmkpf buchungsdatum buchdat confirmationdate confdate qdatu "
    "transactiondate movementdate movedate registeringdate eventdate date datum datedone effectivedate snapshotdate "
    "countdate stockdate inventorydate asof asofdate txndate transdate trandate postedon posted entrydate cpudt "
    "erfassungsdatum creationdate bdatu documentdate docdate bldat invoicedate createdat createdon day fecha data "
    "weekending week month period",
    "of the utc local",
)
TIME = _one(
    "time",
    "timestamp datetime postingtime confirmationtime conftime qzeit transactiontime movementtime movetime eventtime "
    "eventtimestamp transactiondatetime time entrytime timeentry cputm cputmmkpf erfassungsuhrzeit uhrzeit zeit "
    "zeitstempel creationtime bzeit movedat scannedat scantime occurredat transactionoccurredwhen when ts t",
    "of utc local",
    holds=A_TIME,
)

ITEM = _one(
    "item_id",
    "material matnr sku itemcode itemno itemnumber itemid productcode productid stockcode internalreference "
    "defaultcode article artikel artikelnummer artikelnr materialnummer product produkt part item articulo producto "
    "produit upc ean gtin stockitem productname itemname rowlabels",
    _NUMBERED,
)
LISTED_ITEM = replace(ITEM, aliases=f"{ITEM.aliases} no code id reference name {UNNAMED}")
PALLET = Column(
    "pallet_id",
    "pallet lpn sscc licenseplate licenceplate hu handlingunit storageunit lenum palette package unitload label id",
    WHICH,
    holds=f"(?!{A_PALLET_TYPE})",
)
MOVED_PALLET = replace(PALLET, aliases=PALLET.aliases.removesuffix(" label id"), first_wins=True)
FROM_PALLET = _one("from_pallet_id", "vlenr sourcestorageunit srcstorageunit sourcepackage sourcehu fromlpn frompallet")
TO_PALLET = _one(
    "to_pallet_id",
    "nlenr destinationstorageunit deststorageunit destinationpackage resultpackage destinationhu tolpn topallet",
    "id",
)
PALLETS = _figure(
    "pallets",
    "pallets palletcount palletqty palletquantity qtypallets quantitypallets qtypallet countpallets totalpallets "
    "palletsonhand palletsinstock plts pals paletten palettenanzahl anzahlpaletten palettes unitloads",
    "no nr num number of n",
)

QUANTITY = _figure(
    "quantity",
    "qtybase quantitybase quantity qty menge actualqty quantitydone qtydone done qtychange quantitychange stockchange "
    "movementqty movementquantity transactionqty transactionquantity qtymoved quantitymoved nistm vistm "
    "actqtydest desttargetquantity destactualqty "
    "actualdestinationqty sourceactualqty nsolm vsolm desttargetqty sourcetargetqty qtyinunofentry qtyinunitofentry "
    "quantityinunitofentry quantityinune qtyinune erfmg mengeinerfassme change delta movement units pieces pcs cases "
    "cantidad quantite aantal pallets",
    doubtful="amount",
)
QUANTITY_IN = _figure(
    "quantity_in",
    "in received receipt receipts inbound inward inwards incoming purchased purchases zugang eingang debit",
    f"{_AMOUNT} stock goods pallets",
)
QUANTITY_OUT = _figure(
    "quantity_out",
    "out issued issue issues shipped dispatched outbound outward outwards outgoing sold sales abgang ausgang credit",
    f"{_AMOUNT} stock goods pallets",
)
STOCK = _figure(
    "stock",
    "balance aftertransaction closingstock closingbalance closing endinginventory onhand stockonhand soh qoh instock "
    "stock stocklevel inventory inventorylevel currentstock runningbalance count counted stockcount unrestricted labst "
    "totalstock inventoried bestand",
    f"{_AMOUNT} pallets",
)
UNIT = _one("unit", "unit uom unitofmeasure baseunitofmeasure bun meins stockuom basismengeneinheit")
ENTRY_UNIT = _one("entry_unit", "unitofentry eun erfme erfassungsmngeinh eme")
DIRECTION = _one(
    "direction",
    "direction inout io shkzg shkzgmseg debitcredit debitcreditind debitcreditindicator dc dcind dcindicator "
    "sollhaben sh sign",
)
EVENT = _one(
    "event",
    "event movement move mvt bwart bewegungsart bwa entrytype transaction txn trans operation action activity type "
    "vouchertype ordertype",
    "type code name kind",
    holds=r"\D|\d{1,3}$",
)
STATUS = _one("status", "status state")
CANCELLED = _one("cancelled", "iscancelled cancelled canceled")

_PLACE = "location loc bin id code name"
FROM = _one(
    "from",
    "vltyp sourcestoragetype srcestoragetype sourcestortype from source src origin von sourcewarehouse fromwarehouse "
    "fromzone vlpla sourcestorage",
    _PLACE,
)
TO = _one(
    "to",
    "nltyp destinationstoragetype deststoragetype deststortype to destination dest dst target nach targetwarehouse "
    "towarehouse tozone nlpla deststorage destinationstorage",
    _PLACE,
)
LOCATION = _one(
    "location",
    "storagelocation sloc lgort lagerort lort warehouse location loc zone storagebin bin slot site store plant werks "
    "werk",
    _NUMBERED,
)

HEIGHT = Column(
    "height",
    "palletheight height hgt ht hohe hoehe palettenhohe hoogte hauteur altura h",
    "pallet pal plt load loaded total gross",
)
PALLET_WEIGHT = _figure(
    "weight", "palletweight weightperpallet palweight pltweight palletwt palettengewicht", "loaded gross total full"
)
WEIGHT = replace(
    PALLET_WEIGHT,
    aliases=f"{PALLET_WEIGHT.aliases} weight wt wgt mass gewicht bruttogewicht brgew poids peso kg lbs",
    fillers="pallet load loaded gross total full",
)
LOAD_PARTS = [
    _figure(
        "units_per_pallet",
        "unitsperpallet unitspallet qtyperpallet qtypallet quantityperpallet piecesperpallet pcsperpallet pcspallet "
        "eachesperpallet itemsperpallet perpallet upp palletunits fullpalletqty mengepropalette stuckpropalette lhmg1",
    ),
    _figure("cases_per_pallet", "casesperpallet casespallet cartonsperpallet cartonspallet boxesperpallet boxespallet"),
    _figure("layers", "layers layersperpallet layerspallet palletlayers hi pallethi tiers lagen", "no number of"),
    _figure("per_layer", "casesperlayer caseslayer cartonsperlayer boxesperlayer unitsperlayer perlayer ti palletti"),
    _figure(
        "units_per_case", "unitspercase unitscase unitspercarton unitsperbox piecespercase casepack caseqty packsize"
    ),
    _figure("case_height", "caseheight cartonheight boxheight layerheight unitheight itemheight kartonhohe lagenhohe"),
    _figure("base_height", "baseheight base emptyheight emptypalletheight deckheight", "pallet"),
    _figure("case_weight", "caseweight cartonweight boxweight weightpercase", "gross"),
    _figure("unit_weight", "unitweight weightperunit itemweight pieceweight", "gross net"),
    _figure("base_weight", "baseweight tare tareweight emptyweight", "pallet"),
    _one("height_unit", "heightunit heightuom unitofdimension dimensionunit meabm"),
    _one("weight_unit", "weightunit weightuom unitofweight wun gewei"),
]
OPENING = _figure(
    "opening_units", "opening initial starting beginning anfangsbestand", f"{_AMOUNT} stock balance inventory"
)
FULL_PALLET = _figure("units_per_pallet", f"{LOAD_PARTS[0].aliases} palletqty palletquantity palletsize")
"""In an item table, a "pallet quantity" is what a pallet holds."""

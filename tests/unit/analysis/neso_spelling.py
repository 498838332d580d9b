"""Turns a result's files into a published day's: four tables, spelt as NESO's are."""

import struct

from reserve_auction.formats import portal
from reserve_auction.formats.reports.results import CSV_FILES


def single_precision(number):
    return repr(struct.unpack("f", struct.pack("f", number))[0])


def as_neso_spells(files):
    """Ratios get float noise, and buy ratios are after rounding. Times have a space, and MW a decimal."""
    tables = {name: portal.from_csv(files[name]) for name in CSV_FILES}
    sell, buy, *_ = tables.values()
    sell["acceptanceRatio"] = [single_precision(float(ratio)) for ratio in sell["acceptanceRatio"]]
    buy["acceptanceRatio"] = [
        single_precision(float(executed) / max(float(mw), 1))
        for executed, mw in zip(buy["executedQuantity"], buy["quantity"], strict=True)
    ]
    buy["paradoxicallyAcceptanceAllowed"] = [flag.title() for flag in buy["paradoxicallyAcceptanceAllowed"]]
    for table in tables.values():
        for column in table.columns.intersection(["deliveryStart", "deliveryEnd"]):
            table[column] = [text.replace("T", " ") for text in table[column]]
        for column in table.columns.intersection(["quantity", "executedQuantity", "reasonRejected"]):
            table[column] = [text and str(float(text)) for text in table[column]]
        table.insert(0, "_id", range(1, len(table) + 1))
    return {name: portal.to_csv(table) for name, table in tables.items()}


def saved(files, folder):
    folder.mkdir(exist_ok=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return folder

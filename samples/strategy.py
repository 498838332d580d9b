"""A strategy for `reserve-auction backtest`: a 40 MW battery offers Positive Quick Reserve all day.

In each half hour it asks four fifths of the median price at that time of day over the last week.
"""

import pandas as pd

UNIT, PRODUCT, MW = "BATTERY-4", "PQR", 40
FLOOR = 1.00  # £/MW/h


def orders(day):
    windows = day.windows[day.windows.auctionProduct == PRODUCT]
    prices = pd.Series(FLOOR, index=windows.index)
    if week := [past.results_summary for past in day.history[-7:]]:
        sold = pd.concat(week).query("auctionProduct == @PRODUCT and clearedVolume > 0")
        usual = sold.groupby(_time_of_day(sold)).clearingPrice.median()
        prices = (0.8 * _time_of_day(windows).map(usual)).fillna(FLOOR).clip(lower=FLOOR).round(2)

    # A parent of 0 MW with one child lets the auction take any part of the MW.
    baskets = windows.assign(auctionUnit=UNIT, basketID=windows.index)
    parents = baskets.assign(orderType="PARENT", quantity=0, priceLimit=0.0)
    children = baskets.assign(orderType="CHILD", quantity=MW, priceLimit=prices)
    return pd.concat([parents, children])


def _time_of_day(table):
    return table.deliveryStart.dt.tz_convert("Europe/London").dt.strftime("%H:%M")

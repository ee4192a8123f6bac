# %% Run this in the folder that `marginwatch sample day` wrote.
from collections import Counter
from decimal import Decimal

import marginwatch

parameters = marginwatch.load_parameters("parameters.json")

# %% What do ten lots of the first listed future cost in margin?
future = next(each.contract for each in parameters.parameters.series if each.right is None)
account, total = marginwatch.calculate({future: 10}, parameters)
for code, sheet in account.commodities.items():
    print(f"{code}: scan risk {sheet.scan_risk:,} in scenario {sheet.active_scenario}")
print(f"10 {future}: {total.requirement:,} {total.currency}")

# %% Which alerts would these limits have raised, and who came closest to a limit?
day = marginwatch.backtest(
    "trades.dat", parameters, positions="positions.csv", limits="limits.csv", prices_at="prices"
)
print(f"{day.trades.applied:,} trades applied, complete: {day.complete}")
print(Counter(alert.kind for alert in day.alerts if alert.change == "raised"))
uses = {update.key: Decimal(update.use) for update in day.margins if update.use is not None}
for key in sorted(uses, key=uses.__getitem__, reverse=True)[:3]:
    print(f"{key} closed at {uses[key]} % of its limit")

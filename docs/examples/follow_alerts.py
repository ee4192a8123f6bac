"""Prints each breach: python follow_alerts.py HOST:PORT NAMESPACE"""

import asyncio
import sys
from decimal import Decimal

import marginwatch


async def main(broker: str, namespace: str) -> None:
    async for alert in marginwatch.follow_alerts(broker, namespace):
        breached = alert.kind == "limit" and alert.level in ("breach", "critical")
        if breached and alert.limit is not None:
            excess = Decimal(alert.requirement) - Decimal(alert.limit)
            print(f"{alert.key} {alert.change}: {excess:,} {alert.currency} over", flush=True)


asyncio.run(main(*sys.argv[1:]))

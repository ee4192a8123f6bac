"""Trade files without end, which keep every account crossing its limits."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from random import Random

from tests.support import example
from tests.support.day_files import LIMITS, POSITIONS, DayFiles

PARTICIPANTS = [str(10_000 + number) for number in range(16)]
#: An incomplete figure's alerts never step down, so all bad records go to one participant.
CARELESS = "19999"
_FILE_SECONDS = 120


class Day:
    """What has been written for one business date, counted without any of the product's code."""

    def __init__(self, business_date):
        self.date = business_date
        self.books = defaultdict(Counter)
        self.good, self.bad = set(), set()
        self.parameters = example.parameters()
        self.files = 0


class Workload:
    def __init__(self, folder, seed, *, seconds_per_file, trades_per_second=400):
        self._files, self._random = DayFiles(folder), Random(seed)
        self._speed = _FILE_SECONDS / seconds_per_file
        self._size = seconds_per_file * trades_per_second
        self._executions = 0
        self.days = []

    def new_day(self):
        """The arguments of two replays: early trades, and the file that then opens their day."""
        day = Day(date(2000, 3, 1) + timedelta(len(self.days)))
        self.days.append(day)
        rows = []
        for participant in self._random.sample(PARTICIPANTS, 8):
            # Other names each day, so that a roll leaves accounts behind.
            account, quantity = f"client-{len(self.days)}", self._random.randint(1, 90)
            day.books[participant, account][example.MARCH] = quantity
            rows.append(f"{participant},{account},NK225F,200003,,,{quantity}")
        inputs = [
            *("--parameters", self._files.parameters(day.parameters), "--roll"),
            *("--positions", self._files.table(POSITIONS, *rows), "--limits", self._limits()),
        ]
        return self._trades(self._size // 10), [*self.next_file(), *inputs]

    def next_file(self):
        """The arguments of a replay, with a change of limits and one of parameters."""
        day, random = self.days[-1], self._random
        day.parameters = example.parameters(scan_range=random.randrange(15, 25) * 30_000)
        limits_at, parameters_at = (
            ":".join(_clock(day.files, random.randrange(_FILE_SECONDS))) for _ in range(2)
        )
        return [
            *self._trades(self._size),
            *("--speed", self._speed, "--limits-at", f"{limits_at}={self._limits()}"),
            *("--parameters-at", f"{parameters_at}={self._files.parameters(day.parameters)}"),
        ]

    def _limits(self):
        house, total = (self._random.randint(30, 60) * scale for scale in (10**6, 2 * 10**6))
        return self._files.table(LIMITS, f"*,house,{house},", f"*,,{total},{total}")

    def _trades(self, count):
        day, random, records = self.days[-1], self._random, []
        spoiled = random.randrange(count)
        for index in range(count):
            self._executions += 1
            execution, contract = str(self._executions), random.choice(list(example.POSITIONS))
            participant = CARELESS if index == spoiled else random.choice(PARTICIPANTS)
            capacity, account = random.choice([("1", "house"), ("2", "customer")])
            book = day.books[participant, account]
            # Pulled towards zero, so that figures keep returning to their thresholds.
            quantity = random.randint(-12, 12) - round(book[contract] / 12) or 1
            record = self._files.record(
                contract,
                quantity,
                execution=execution,
                date=f"{day.date:%Y%m%d}",
                time="".join(_clock(day.files, index * _FILE_SECONDS // count)),
                clearing_participant=participant,
                capacity=capacity,
            )
            if index == spoiled:
                day.bad.add(execution)
                record = record[:30] + b"?" + record[31:]  # A digit of the quantity.
            else:
                day.good.add(execution)
                book[contract] += quantity
            records.append(record)
        day.files += 1
        return [self._files.trades(*records), "--date", day.date, "--skip-bad"]


def _clock(file_number, second):
    minutes, second = divmod(file_number * _FILE_SECONDS + second, 60)
    # However long the run, its trades stay within the day.
    hour, minute = divmod(min(minutes, 14 * 60), 60)
    return f"{9 + hour:02}", f"{minute:02}", f"{second:02}"
